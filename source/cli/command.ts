import type { InferredOptionTypes, Options, PositionalOptions } from 'yargs';

/** The exit codes that scripts can count on. A `UserError` carries one of the last two. */
export const ExitCode = { ok: 0, driverFault: 1, usage: 2 } as const;

/** The parser, the help and shell completion all read this. */
export interface Command<Flags = Record<string, Options>, Values = Record<string, unknown>> {
  readonly summary: string;
  /** What follows the command's name in the help, such as `[driver]`. */
  readonly usage?: string;
  readonly positionals?: Record<string, PositionalOptions>;
  readonly flags: Flags;
  readonly examples?: [command: string, description: string][];
  /** Gives the exit code. It imports heavy code itself, since the help loads every command's file. */
  handler(values: Values): Promise<number>;
}

/** Types the handler's values by the command's flags and positionals. */
export function defineCommand<
  const Flags extends Record<string, Options>,
  const Positionals extends Record<string, PositionalOptions> = Record<never, never>,
>(
  command: Command<Flags, InferredOptionTypes<Flags & Positionals>> & { positionals?: Positionals },
): Command {
  return command as Command;
}
