import type { CallSite } from '../../lock-ledger.js';

/** The steps that a driver may take without sleeping: turns of loops, and calls. */
const MOST_STEPS = 5_000_000;
/** The last of them are watched, to learn which loop is to blame. */
const WATCHED_STEPS = MOST_STEPS / 5;
/** Steps can be slow, as when each sorts an array. This bounds how long they keep the host's thread. */
const MOST_HOST_MS = 2000;
const STEPS_PER_LOOK = 256;

/** Notices that one call of a driver does not end, and finds the loop that is to blame. */
export class Watchdog {
  private left = MOST_STEPS;
  /** The loops seen while watching, and whether each has been entered anew, so had ended. */
  private readonly ended = new Map<CallSite, boolean>();
  private stepsInARow = 0;
  private hostDeadline = Infinity;

  /** The driver has slept of its own accord. */
  reset(): void {
    this.left = MOST_STEPS;
    this.ended.clear();
  }

  /** The driver has handed the host's thread back. */
  notePause(): void {
    this.stepsInARow = 0;
  }

  noteLoop(site: CallSite, turn: number): void {
    if (this.left < WATCHED_STEPS && !this.ended.get(site)) this.ended.set(site, turn === 1);
  }

  /** Whether the driver may go on. */
  allows(steps: number): boolean {
    if (++this.stepsInARow % STEPS_PER_LOOK === 0) {
      const now = performance.now();
      if (this.stepsInARow === STEPS_PER_LOOK) this.hostDeadline = now + MOST_HOST_MS;
      if (now > this.hostDeadline) this.left = 0;
    }
    return (this.left -= steps) > 0;
  }

  get endlessLoop(): CallSite | undefined {
    return [...this.ended].findLast(([, hasEnded]) => !hasEnded)?.[0];
  }
}
