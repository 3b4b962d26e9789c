/** Exit codes of the command contract. */
export const ExitCode = { ok: 0, driverFault: 1, usage: 2 } as const;

/**
 * A failure that the user can mend. It is shown as its message alone, without a stack trace, so
 * the message says what failed, where, and what to do next.
 */
export class UserError extends Error {
  override readonly name: string = 'UserError';

  constructor(
    message: string,
    readonly exitCode: number = ExitCode.usage,
  ) {
    super(message);
  }
}
