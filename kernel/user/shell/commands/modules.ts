import * as modules from '../../modules.js';
import { attempt, readFile } from '../../system-calls.js';
import { type Command, CommandError, explaining, forEachOperand, UsageError } from '../command.js';
import { print } from '../streams.js';

export const lsmod: Command = {
  summary: 'List the loaded modules',
  usage: '',
  flags: '',
  *run({ stdout }) {
    const rows = String(yield* readFile('/proc/modules'))
      .split('\n')
      .filter(Boolean)
      .map((line) => {
        const [name = '', size = '', uses, users = ''] = line.split(' ');
        return `${name.padEnd(19)} ${size.padStart(8)}  ${uses} ${users.replace(/^-$|,$/, '')}`.trimEnd();
      });
    yield* print(stdout, ['Module                  Size  Used by', ...rows, ''].join('\n'));
  },
};

export const insmod: Command = {
  summary: 'Load a module',
  usage: 'FILE [NAME=VALUE]...',
  flags: '',
  *run({ operands: [path, ...parameters] }) {
    if (path === undefined) throw new UsageError('missing file name');
    yield* explaining(`can't insert '${path}'`, modules.insmodFile(path, parameters));
  },
};

export const rmmod: Command = {
  summary: 'Unload modules',
  usage: 'MODULE...',
  flags: '',
  run(invocation) {
    if (invocation.operands.length === 0) throw new UsageError('missing module name');
    return forEachOperand(invocation, invocation.operands, function* (name) {
      const error = yield* attempt(modules.rmmod(name));
      if (!error) return;
      if (error.code === 'ENOENT')
        throw new CommandError(`ERROR: Module ${name} is not currently loaded`);
      if (error.code === 'EAGAIN') throw new CommandError(`ERROR: Module ${name} is in use`);
      throw new CommandError(`ERROR: could not remove module ${name}: ${error.message}`);
    });
  },
};
