import type { Machine } from '../../machine/machine.js';
import type { Nanoseconds, Pace } from '../guest/index.js';

/** The longest that the machine keeps the event loop, in host milliseconds. */
const SLICE_MS = 4;
/** Guest time between looks at the host's clock. */
const STRIDE: Nanoseconds = 1e6;
/** Waking the host costs more than the guest's work, so that is done in batches. */
const SHORTEST_NAP_MS = 25;
const LONGEST_NAP_MS = 250;
/** A guest that is further from the wall clock than this is not brought back to it. */
const MOST_DRIFT: Nanoseconds = 500e6;

const wallClock = (): Nanoseconds => performance.now() * 1e6;

/** A reason to run at full speed. */
interface Demand {
  readonly deadline: Nanoseconds;
  isMet(): boolean;
  end(): void;
}

/** Decides when the machine runs, in slices that leave room for the rest of the event loop. */
export class Pacer {
  private readonly demands = new Set<Demand>();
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
    private readonly onStride: () => void,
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
    await new Promise<void>((end) => this.demands.add({ isMet, deadline, end }));
  }

  /** Stops the machine where it is, so that whoever waits goes on at a guest time that repeats. */
  yield(): void {
    this.yielding = true;
    this.machine.requestStop();
  }

  /** To be called after giving the machine input. */
  wake(): void {
    clearTimeout(this.timer);
    if (!this.disposed) this.immediate ??= setImmediate(() => this.runSlice());
  }

  /** For a machine that has gone back in time. Whoever waited for it stops waiting. */
  restart(): void {
    this.endDemands();
    this.offset = this.machine.now - wallClock();
    this.wake();
  }

  dispose(): void {
    this.disposed = true;
    clearTimeout(this.timer);
    clearImmediate(this.immediate);
    this.endDemands();
  }

  private endDemands(): void {
    for (const demand of this.demands) demand.end();
    this.demands.clear();
  }

  private runSlice(): void {
    const { machine, demands } = this;
    this.immediate = undefined;
    if (demands.size === 0 && this.pace === 'on-demand') return;

    const deadline = Math.min(...[...demands].map((demand) => demand.deadline));
    const target = demands.size > 0 ? deadline : wallClock() + this.offset;
    const sliceEnd = performance.now() + SLICE_MS;
    let reached = false;
    this.yielding = false;
    while (!reached && !this.yielding && !machine.halted && performance.now() < sliceEnd) {
      const until = Math.min(target, machine.nextEvent + STRIDE);
      // Nothing will ever happen, so only new input can help.
      if (until === Infinity) return;
      machine.runUntil(until);
      this.onStride();
      reached = until === target && !this.yielding;
    }

    if (machine.halted) {
      this.onHalt();
      return this.endDemands();
    }
    const lead = machine.now - (wallClock() + this.offset);
    if (Math.abs(lead) > MOST_DRIFT) this.offset += lead - Math.sign(lead) * MOST_DRIFT * 0.5;
    if (reached && demands.size === 0) return this.nap();
    for (const demand of demands) {
      if (!demand.isMet() && !(reached && demand.deadline === target)) continue;
      demands.delete(demand);
      demand.end();
    }
    this.wake();
  }

  private nap(): void {
    if (this.disposed || this.immediate) return;
    const untilEvent = (this.machine.nextEvent - wallClock() - this.offset) / 1e6;
    this.timer = setTimeout(
      () => this.runSlice(),
      Math.min(Math.max(untilEvent, SHORTEST_NAP_MS), LONGEST_NAP_MS),
    );
  }
}
