import type { Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { SystemCallError } from '../system-calls.js';
import type { ShellJob } from './shell-job.js';
import { print, type Streams } from './streams.js';

/** The guest time that one of the shell's own commands may take in a script, and a program. */
export const COMMAND_TIMEOUT: Nanoseconds = 30e9;
export const PROGRAM_TIMEOUT: Nanoseconds = 300e9;

/** What a shell keeps from one command to the next. */
export interface ShellState {
  /** The shell's own commands, by name. Any other name is a program in the guest. */
  readonly commands: ReadonlyMap<string, Command>;
  /** Absolute, and by the links that led to it. */
  workingFolder: string;
  /** For `cd -`. */
  previousFolder: string;
  /** `$?` */
  status: number;
  /** What runs in the background, by number. */
  readonly jobs: Map<number, ShellJob>;
  /** The width of the terminal, where a person reads the output. */
  columns?: number;
}

export interface Invocation extends Streams {
  readonly name: string;
  /** The flags that were given, by letter, with the value of each that takes one. */
  readonly flags: ReadonlyMap<string, string>;
  readonly operands: readonly string[];
  readonly shell: ShellState;
}

export interface Command {
  /** What follows the name in a usage line. */
  readonly usage: string;
  /** What `help` says that it does. */
  readonly summary: string;
  /**
   * The letters of its flags, with a colon after each that takes a value. Without this, every
   * argument is an operand.
   */
  readonly flags?: string;
  /** For each flag that may be repeated, what joins its values. Of any other, the last counts. */
  readonly joiners?: Readonly<Record<string, string>>;
  /** The flag that `-5` is short for. */
  readonly numberFlag?: string;
  /** What its operands are completed with. Default: paths. */
  readonly completes?: 'folders' | 'modules' | 'commands';
  /** The guest time after which it counts as hanging, in place of `COMMAND_TIMEOUT`. */
  readonly timeout?: Nanoseconds;
  /** Returns the exit status; none means 0. */
  run(invocation: Invocation): Program<number | void>;
}

export const helpOf = (
  name: string,
  { usage, summary }: Command,
): [usage: string, summary: string] => [`Usage: ${name} ${usage}`.trimEnd(), summary];

/** Ends a command. The shell prints the message after the command's name. */
export class CommandError extends Error {
  constructor(
    message: string,
    readonly status = 1,
  ) {
    super(message);
  }
}

/** Thrown for arguments that make no sense. The shell adds the usage line. */
export class UsageError extends CommandError {}

/** Words a failed system call as `what: reason`. */
export function* explaining<Result>(what: string, program: Program<Result>): Program<Result> {
  try {
    return yield* program;
  } catch (error) {
    throw error instanceof SystemCallError ? new CommandError(`${what}: ${error.message}`) : error;
  }
}

/** Runs `program`, and turns its failure into a message and a status. */
export function* reporting(
  { name, stderr }: Pick<Invocation, 'name' | 'stderr'>,
  program: Program<number | void>,
): Program<number> {
  try {
    return (yield* program) ?? 0;
  } catch (error) {
    if (!(error instanceof CommandError || error instanceof SystemCallError)) throw error;
    const isWrite = error instanceof SystemCallError && error.call === 'write';
    yield* print(stderr, `${name}: ${isWrite ? 'write error: ' : ''}${error.message}\n`);
    return error instanceof CommandError ? error.status : 1;
  }
}

/** Goes on to the next operand after a failure, as `cat` and `ls` do. */
export function* forEachOperand(
  invocation: Invocation,
  operands: readonly string[],
  handle: (operand: string) => Program<number | void>,
): Program<number> {
  if (operands.length === 0) throw new UsageError('missing operand');
  let status = 0;
  for (const operand of operands)
    status = Math.max(status, yield* reporting(invocation, handle(operand)));
  return status;
}
