import type { Nanoseconds } from '../../guest.js';
import type { Program } from '../program.js';
import { SystemCallError } from '../system-calls.js';
import { print, type Streams } from './streams.js';

export interface Invocation extends Streams {
  readonly name: string;
  /** The flags that were given, a letter each. */
  readonly flags: ReadonlySet<string>;
  readonly operands: readonly string[];
}

export interface Command {
  /** What follows the name in a usage line. */
  readonly usage: string;
  /** The letters of its flags. Without this, every argument is an operand. */
  readonly flags?: string;
  /** The guest time after which it counts as hanging, where the guest's default does not suit. */
  readonly timeout?: Nanoseconds;
  /** Gives the exit status; none means 0. */
  run(invocation: Invocation): Program<number | void>;
}

/** Ends a command with status 1. The shell prints the message after the command's name. */
export class CommandError extends Error {}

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

/** Runs `program`, and turns its failure into a message and status 1. */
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
    return 1;
  }
}

/** Goes on to the next operand after a failure, as `cat` and `ls` do. */
export function* forEachOperand(
  invocation: Invocation,
  operands: readonly string[],
  handle: (operand: string) => Program<void>,
): Program<number> {
  let status = 0;
  for (const operand of operands) status |= yield* reporting(invocation, handle(operand));
  return status;
}
