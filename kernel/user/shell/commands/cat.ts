import { type Command, forEachOperand } from '../command.js';
import { inputPaths, limitFor, withInput } from '../input.js';
import { print } from '../streams.js';

export const cat: Command = {
  summary: 'Print files',
  usage: '[FILE]...',
  flags: '',
  *run(invocation) {
    const { operands, stdout } = invocation;
    const options = { deviceKib: yield* limitFor(stdout), isWordy: true };
    return yield* forEachOperand(invocation, inputPaths(operands), (path) =>
      withInput(invocation, path, options, function* (input) {
        for (let bytes; (bytes = yield* input.read()).length > 0;) yield* print(stdout, bytes);
      }),
    );
  },
};
