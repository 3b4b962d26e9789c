/** A small shell. Its commands are guest programs, and each runs in a process of its own. */
import { type Guest, GuestError, type Nanoseconds } from '../../guest.js';
import type { Program } from '../program.js';
import { type Command, reporting, UsageError } from './command.js';
import { COMMANDS } from './commands/index.js';
import { LAST_STATUS, type SimpleCommand } from './parse.js';
import { runProgram } from './run-program.js';
import { type HostStreams, redirect, type Streams } from './streams.js';

export { parseScript, type SimpleCommand } from './parse.js';
export type { HostStreams } from './streams.js';

/** The guest time that a copied program may take. */
const PROGRAM_TIMEOUT: Nanoseconds = 300e9;
const STATUS_KILLED = 137;

function* invoke(
  command: Command,
  [name = '', ...args]: readonly string[],
  streams: Streams,
): Program<number | void> {
  const takesFlags = command.flags !== undefined;
  const end = args.includes('--') ? args.indexOf('--') : args.length;
  const isFlag = (arg: string, index: number): boolean =>
    takesFlags && index <= end && /^-./.test(arg);
  const flags = new Set(
    args.flatMap((arg, index) => (isFlag(arg, index) && index < end ? [...arg.slice(1)] : [])),
  );
  const operands = args.filter((arg, index) => !isFlag(arg, index));
  try {
    const unknown = [...flags].find((flag) => !command.flags?.includes(flag));
    if (unknown) throw new UsageError(`invalid option -- '${unknown}'`);
    return yield* command.run({ name, flags, operands, ...streams });
  } catch (error) {
    if (error instanceof UsageError) error.message += `\nUsage: ${name} ${command.usage}`.trimEnd();
    throw error;
  }
}

function* runCommand({ words, redirections }: SimpleCommand, host: HostStreams): Program<number> {
  const streams = yield* redirect(host, redirections);
  const [name] = words;
  if (!streams || name === undefined) return streams ? 0 : 1;
  const command = COMMANDS.get(name);
  const program = command ? invoke(command, words, streams) : runProgram(words, streams);
  return yield* reporting({ name, stderr: streams.stderr }, program);
}

export interface ShellOptions extends HostStreams {
  /** Told when the kernel kills a command, as an oops does. The script goes on. */
  onKilled(error: GuestError): void;
}

/**
 * Gives the status of the last command that ran. Rejects with a `GuestError` if a command hangs or
 * the kernel stops.
 */
export async function runScript(
  guest: Guest,
  script: readonly SimpleCommand[],
  { onKilled, ...host }: ShellOptions,
): Promise<number> {
  let status = 0;
  for (const command of script) {
    if (command.after === (status === 0 ? '||' : '&&')) continue;
    const expand = (word: string): string => word.replaceAll(LAST_STATUS, String(status));
    const words = command.words.map(expand);
    const redirections = command.redirections.map((each) => ({
      ...each,
      target: expand(each.target),
    }));
    const { timeout } = COMMANDS.get(words[0] ?? '') ?? { timeout: PROGRAM_TIMEOUT };
    try {
      status = await guest.run(runCommand({ ...command, words, redirections }, host), { timeout });
    } catch (error) {
      if (!(error instanceof GuestError) || error.reason !== 'killed') throw error;
      onKilled(error);
      status = STATUS_KILLED;
    }
  }
  return status;
}
