/** The exit codes that scripts can count on. A `UserError` carries one of the last two. */
export const ExitCode = { ok: 0, driverFault: 1, usage: 2 } as const;
