/**
 * A failure that the user can fix. It is shown as its message alone, without a stack trace, so
 * the message says what failed, where, and what to do next.
 */
export class UserError extends Error {
  override readonly name: string = 'UserError';

  constructor(
    message: string,
    /** What the command line would exit with. Users of the library can read it. */
    readonly exitCode: number = 2,
  ) {
    super(message);
  }
}

/** A failure that lies in the driver, rather than in how the program was called. */
export class DriverError extends UserError {
  constructor(message: string) {
    super(message, 1);
  }
}

const SHOWN_ITEMS = 5;

/** Lists the first few items, for a message. */
export function shortList(items: readonly string[]): string {
  return items.slice(0, SHOWN_ITEMS).join(', ') + (items.length > SHOWN_ITEMS ? ', …' : '');
}
