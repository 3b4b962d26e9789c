import type { Machine } from '../../machine/machine.js';
import type { Nanoseconds, Pace } from '../guest/index.js';

/** The longest that the machine keeps the event loop, in host milliseconds. */
const SLICE_MS = 4;
/** Guest time between two readings of the host's clock. */
const POLL_INTERVAL: Nanoseconds = 1e6;
/** Waking the host costs more than the guest's work, so that is done in batches. */
const MIN_SLEEP_MS = 25;
const MAX_SLEEP_MS = 250;
/** A guest that is further from the wall clock than this is not brought back to it. */
const MAX_DRIFT: Nanoseconds = 500e6;

const wallClock = (): Nanoseconds => performance.now() * 1e6;

/** One pending `runUntil`. While there is any, the machine runs at full speed. */
interface RunRequest {
  readonly deadline: Nanoseconds;
  isMet(): boolean;
  end(): void;
}

/** Decides when the machine runs, in slices that leave room for the rest of the event loop. */
export class Pacer {
  private readonly requests = new Set<RunRequest>();
  private currentPace: Pace = 'on-demand';
  /** Guest time less wall time. */
  private offset = 0;
  private yielding = false;
  private disposed = false;
  private immediate: NodeJS.Immediate | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly machine: Machine,
    private readonly onHalt: () => void,
    /** Called each time the machine has run a little. The guest times of these calls repeat. */
    private readonly onPoll: () => void,
  ) {}

  get pace(): Pace {
    return this.currentPace;
  }

  set pace(pace: Pace) {
    if (pace === this.currentPace) return;
    this.currentPace = pace;
    this.offset = this.machine.now - wallClock();
    this.wake();
  }

  /** Runs at full speed until a condition holds, a guest time is reached, or the machine stops. */
  async runUntil(isMet: () => boolean, deadline: Nanoseconds): Promise<void> {
    if (this.disposed || this.machine.halted || isMet()) return;
    this.wake();
    await new Promise<void>((end) => this.requests.add({ isMet, deadline, end }));
  }

  /**
   * Stops the machine where it is, so that waiting code goes on at the same guest time in every run.
   */
  yield(): void {
    this.yielding = true;
    this.machine.requestStop();
  }

  /** To be called after giving the machine input. */
  wake(): void {
    clearTimeout(this.timer);
    if (!this.disposed) this.immediate ??= setImmediate(() => this.runSlice());
  }

  /** Call this after the machine has been restored. It ends every pending `runUntil`. */
  restart(): void {
    this.endRequests();
    this.offset = this.machine.now - wallClock();
    this.wake();
  }

  dispose(): void {
    this.disposed = true;
    clearTimeout(this.timer);
    clearImmediate(this.immediate);
    this.endRequests();
  }

  private endRequests(): void {
    for (const request of this.requests) request.end();
    this.requests.clear();
  }

  private runSlice(): void {
    const { machine, requests } = this;
    this.immediate = undefined;
    if (requests.size === 0 && this.pace === 'on-demand') return;

    const deadline = Math.min(...[...requests].map((request) => request.deadline));
    const target = requests.size > 0 ? deadline : wallClock() + this.offset;
    const sliceEnd = performance.now() + SLICE_MS;
    let reached = false;
    this.yielding = false;
    while (!reached && !this.yielding && !machine.halted && performance.now() < sliceEnd) {
      const until = Math.min(target, machine.nextEvent + POLL_INTERVAL);
      // Nothing will ever happen, so only new input can help.
      if (until === Infinity) return;
      machine.runUntil(until);
      this.onPoll();
      reached = until === target && !this.yielding;
    }

    if (machine.halted) {
      this.onHalt();
      return this.endRequests();
    }
    const lead = machine.now - (wallClock() + this.offset);
    if (Math.abs(lead) > MAX_DRIFT) this.offset += lead - Math.sign(lead) * MAX_DRIFT * 0.5;
    if (reached && requests.size === 0) return this.sleep();
    for (const request of requests) {
      if (!request.isMet() && !(reached && request.deadline === target)) continue;
      requests.delete(request);
      request.end();
    }
    this.wake();
  }

  private sleep(): void {
    if (this.disposed || this.immediate) return;
    const untilEvent = (this.machine.nextEvent - wallClock() - this.offset) / 1e6;
    this.timer = setTimeout(
      () => this.runSlice(),
      Math.min(Math.max(untilEvent, MIN_SLEEP_MS), MAX_SLEEP_MS),
    );
  }
}
