/** Reads the arguments of one of the shell's own commands as `getopt` does, and runs it. */
import type { Program } from '../../guest/program.js';
import { type Command, helpOf, type Invocation, type ShellState, UsageError } from './command.js';
import { printLines, type Streams } from './streams.js';

function parseArguments(
  { flags: letters, joiners, numberFlag }: Command,
  args: readonly string[],
): Pick<Invocation, 'flags' | 'operands'> {
  const flags = new Map<string, string>();
  if (letters === undefined) return { flags, operands: args };
  const operands: string[] = [];
  const rest = args.values();
  for (const arg of rest) {
    if (arg === '--') return { flags, operands: [...operands, ...rest] };
    if (arg.startsWith('--')) throw new UsageError(`unrecognized option '${arg}'`);
    if (!/^-./.test(arg)) operands.push(arg);
    const given = /^-\d+$/.test(arg) && numberFlag ? `-${numberFlag}${arg.slice(1)}` : arg;
    const cluster = given.startsWith('-') ? [...given.slice(1)] : [];
    for (let letter; (letter = cluster.shift());) {
      if (letter === ':' || !letters.includes(letter)) {
        throw new UsageError(`invalid option -- '${letter}'`);
      }
      const takesValue = letters.includes(`${letter}:`);
      const value = takesValue ? cluster.splice(0).join('') || rest.next().value : '';
      if (value === undefined) throw new UsageError(`option requires an argument -- '${letter}'`);
      const joiner = flags.has(letter) && joiners?.[letter];
      flags.set(letter, joiner ? flags.get(letter) + joiner + value : value);
    }
  }
  return { flags, operands };
}

export function* invoke(
  command: Command,
  [name = '', ...args]: readonly string[],
  streams: Streams,
  shell: ShellState,
): Program<number | void> {
  const [usage, summary] = helpOf(name, command);
  // `echo --help` prints its argument.
  if (args[0] === '--help' && name !== 'echo') {
    return yield* printLines(streams.stdout, [usage, summary]);
  }
  try {
    return yield* command.run({ name, shell, ...parseArguments(command, args), ...streams });
  } catch (error) {
    if (error instanceof UsageError) error.message += `\n${usage}`;
    throw error;
  }
}
