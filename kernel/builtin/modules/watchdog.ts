import type { CallSite } from '../../guest/driver.js';

/** The steps that a driver may take without sleeping: turns of loops, and calls. */
const MAX_STEPS = 5_000_000;
/** Steps can be slow, as when each sorts an array. This bounds how long they keep the host's thread. */
const MAX_HOST_MS = 2000;
const STEPS_PER_CLOCK_READ = 32;
/** Once this share of either limit is used up, loops are watched to find the endless one. */
const WATCH_LOOPS_AFTER = 0.8;

/** Notices that one call of a driver does not end, and finds the loop that is to blame. */
export class Watchdog {
  private steps = 0;
  /** Those of the steps that stand for delays since the driver last offered its CPU. */
  private delaySteps = 0;
  private hostMs = 0;
  /**
   * The loops seen while watching. One that has been entered again must have ended, and is true here.
   */
  private readonly ended = new Map<CallSite, boolean>();
  private stepsInARow = 0;
  private lastClockRead = 0;

  /** `patience` multiplies both limits. */
  constructor(private readonly patience: number) {}

  /** Called when the driver has chosen to sleep. */
  reset(): void {
    this.steps = this.delaySteps = this.hostMs = 0;
    this.ended.clear();
  }

  noteDelay(steps: number): void {
    this.delaySteps += steps;
  }

  /** Called when the driver offers its CPU. Only its delays are forgiven, so an empty loop is still caught. */
  noteYield(): void {
    this.steps -= this.delaySteps;
    this.delaySteps = 0;
  }

  /** Called when the driver yields the host's thread. */
  notePause(): void {
    this.stepsInARow = 0;
  }

  noteLoop(site: CallSite, turn: number): void {
    if (this.used > WATCH_LOOPS_AFTER && !this.ended.get(site)) this.ended.set(site, turn === 1);
  }

  /** Whether the driver may go on. */
  allows(steps: number): boolean {
    if (++this.stepsInARow % STEPS_PER_CLOCK_READ === 0) {
      const now = performance.now();
      if (this.stepsInARow > STEPS_PER_CLOCK_READ) this.hostMs += now - this.lastClockRead;
      this.lastClockRead = now;
    }
    this.steps += steps;
    return this.used < 1;
  }

  get endlessLoop(): CallSite | undefined {
    return [...this.ended].findLast(([, hasEnded]) => !hasEnded)?.[0];
  }

  private get used(): number {
    return Math.max(this.steps / MAX_STEPS, this.hostMs / MAX_HOST_MS) / this.patience;
  }
}
