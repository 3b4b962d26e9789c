import type { Hart } from '../../machine/hart.js';
import type { Machine } from '../../machine/machine.js';
import type { Nanoseconds } from '../guest/index.js';

/** No call of a sound driver keeps a CPU for this long, though one may `mdelay` for a second. */
const BUSY_LIMIT: Nanoseconds = 1.2e9;
const LOOK_INTERVAL: Nanoseconds = 50e6;

/** Notices harts that stay in the kernel, without a moment in user mode or idle. */
export class BusyHarts {
  /** Each hart's time outside the kernel, and since when that has not grown. */
  private marks: { elsewhere: Nanoseconds; since: Nanoseconds }[] = [];
  private nextLook: Nanoseconds = 0;

  constructor(private readonly machine: Machine) {}

  /** To be called as the machine runs. Gives the harts that are past the limit, now and then. */
  look(): Hart[] {
    const { machine, marks } = this;
    const { now } = machine;
    if (now < this.nextLook) return [];
    this.nextLook = now + LOOK_INTERVAL;
    return machine.harts.filter((hart) => {
      const { user, idle } = machine.timesOf(hart);
      if (marks[hart.id]?.elsewhere !== user + idle)
        marks[hart.id] = { elsewhere: user + idle, since: now };
      return now - marks[hart.id]!.since >= BUSY_LIMIT;
    });
  }

  restart(): void {
    this.marks = [];
    this.nextLook = 0;
  }
}
