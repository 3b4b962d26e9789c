import { type Command, CommandError, forEachOperand, helpOf } from '../command.js';
import { printLines } from '../streams.js';

const SYNTAX = [
  'Join commands with  ;  &&  ||  |  &   Redirect with  <  >  >>  2>  2>&1',
  'Words may hold  *  ?  [a-z]  $?  and quotes. Any other name runs a program.',
  'help COMMAND shows its arguments.',
];

export const help: Command = {
  summary: 'List the commands, or explain some',
  usage: '[COMMAND]...',
  flags: '',
  completes: 'commands',
  run(invocation) {
    const { operands, stdout, shell } = invocation;
    if (operands.length === 0) {
      const rows = [...shell.commands].map(([name, { summary }]) => `${name.padEnd(9)} ${summary}`);
      return printLines(stdout, [...rows, '', ...SYNTAX]);
    }
    return forEachOperand(invocation, operands, function* (name) {
      const command = shell.commands.get(name);
      if (!command) throw new CommandError(`no such command '${name}'`);
      yield* printLines(stdout, helpOf(name, command));
    });
  },
};
