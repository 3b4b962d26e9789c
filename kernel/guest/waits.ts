/** How long a call into the driver may take, and how a call that only waits for data ends. */
import type { CallSite } from './driver.js';
import { type Guest, GuestError, type Nanoseconds } from './index.js';

export const DEFAULT_HANG_AFTER: Nanoseconds = 5e9;
/** Ends the message of a hang that more time might have cured. */
export const HANG_ADVICE = 'If it needs longer, raise --hang-after.';

/** When a call that sleeps or yields is overdue. The usual limit grows with `hangAfter`. */
export const overdueAfter = (
  { hangAfter }: Pick<Guest, 'hangAfter'>,
  usual: Nanoseconds = 30e9,
): Nanoseconds => usual * Math.max(1, hangAfter / DEFAULT_HANG_AFTER);

/**
 * The time ran out while a process slept in the driver, interruptibly and holding no lock, as a read
 * of an empty queue does. That is no fault, and the guest can go on.
 */
export class WaitError extends GuestError {
  constructor(
    pid: number,
    /** The driver's calls, the innermost first. */
    readonly backtrace: readonly CallSite[],
  ) {
    super(
      'timeout',
      `Still waiting: pid ${pid} sleeps in the driver until something wakes it, and nothing has. It holds no lock, and a signal can end the wait.`,
    );
  }
}
