/** The CPU time of a process. It is read from the harts' own accounts, so it is exact to the cycle. */
import { NANOSECONDS_PER_CYCLE } from '../../../machine/board.js';
import { Activity, type HartClock } from '../../../machine/hart-clock.js';
import type { Nanoseconds } from '../../guest/index.js';
import { putLongs } from '../memory/user-access.js';
import type { Work } from '../work.js';
import type { Task } from './task.js';

export interface CpuTime {
  readonly user: Nanoseconds;
  readonly system: Nanoseconds;
}

const NO_TIME: CpuTime = { user: 0, system: 0 };
/** `struct rusage` has so many counters after its two times. The kernel keeps none of them. */
const USAGE_COUNTERS = 14;

const add = (a: CpuTime, b: CpuTime, sign = 1): CpuTime => ({
  user: a.user + sign * b.user,
  system: a.system + sign * b.system,
});

const timeOn = (clock: HartClock): CpuTime => ({
  user: clock.spentOn(Activity.user) * NANOSECONDS_PER_CYCLE,
  system: clock.spentOn(Activity.supervisor) * NANOSECONDS_PER_CYCLE,
});

export class CpuAccount {
  /** The time of the children that the process has waited for, and of their children. */
  children = NO_TIME;
  /** The clock of the hart that runs the process now. */
  private clock: HartClock | undefined;
  /** The process's time so far, less what `clock` showed when it was started. */
  private base = NO_TIME;

  get own(): CpuTime {
    return this.clock ? add(this.base, timeOn(this.clock)) : this.base;
  }

  get withChildren(): CpuTime {
    return add(this.own, this.children);
  }

  start(clock: HartClock): void {
    this.base = add(this.base, timeOn(clock), -1);
    this.clock = clock;
  }

  stop(): void {
    this.base = this.own;
    this.clock = undefined;
  }

  addChild(child: CpuAccount): void {
    this.children = add(this.children, child.withChildren);
  }
}

/** Stores a `struct rusage`. */
export function putUsage(task: Task, to: number, { user, system }: CpuTime): Work<number> {
  const timeval = (time: Nanoseconds): number[] => [time / 1e9, (time % 1e9) / 1e3].map(Math.floor);
  const counters = new Array<number>(USAGE_COUNTERS).fill(0);
  return putLongs(task, to, [...timeval(user), ...timeval(system), ...counters]);
}
