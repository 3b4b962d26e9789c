import { type Command, CommandError, forEachOperand, helpOf } from '../command.js';
import { printLines } from '../streams.js';

const SYNTAX = [
  'Join commands with  ;  &&  ||  |  &   Redirect with  <  >  >>  2>  2>&1',
  'Words may hold  *  ?  [a-z]  $?  and quotes. Any other name runs a program.',
  'help COMMAND shows its arguments.',
];

/** `commands` gives the table that this command is itself part of. */
export const helpFor = (commands: () => ReadonlyMap<string, Command>): Command => ({
  summary: 'List the commands, or explain some',
  usage: '[COMMAND]...',
  flags: '',
  completes: 'commands',
  run(invocation) {
    const { operands, stdout } = invocation;
    if (operands.length === 0) {
      const rows = [...commands()].map(([name, { summary }]) => `${name.padEnd(9)} ${summary}`);
      return printLines(stdout, [...rows, '', ...SYNTAX]);
    }
    return forEachOperand(invocation, operands, function* (name) {
      const command = commands().get(name);
      if (!command) throw new CommandError(`no such command '${name}'`);
      yield* printLines(stdout, helpOf(name, command));
    });
  },
});
