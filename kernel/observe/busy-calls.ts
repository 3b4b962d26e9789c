import type { Nanoseconds } from '../guest/index.js';
import type { MachineGuest } from './machine-guest.js';
import type { TaskInDriver } from './stalls.js';

const SAMPLE_INTERVAL: Nanoseconds = 50e6;
/** How long a loop in which nothing changes may run, unless the user has chosen a limit. */
const IDLE_LOOP_LIMIT: Nanoseconds = 1.2e9;

/** A time during which one task has kept a hart in the kernel, and has not yielded. */
interface BusySpell {
  /** As it was last seen. */
  task: TaskInDriver;
  readonly since: Nanoseconds;
  /** The task's registers at each sample. */
  readonly states: string[];
  stopWatching?: () => void;
}

/** A task that has kept its CPU for too long. */
export interface BusyCall {
  readonly task: TaskInDriver;
  readonly limit: Nanoseconds;
}

/** Work that gets anywhere has a counter or a pointer that moves, so its registers seldom repeat. */
const isIdleLoop = ({ states }: BusySpell): boolean =>
  states.length > 0 && new Set(states).size <= states.length / 2;

/** Finds the calls into the driver that keep a CPU, by sampling each hart from outside. */
export class BusyCalls {
  /** By hart: its time in user mode and idle, at the last sample. */
  private outsideKernel: Nanoseconds[] = [];
  /** By hart. */
  private readonly spells = new Map<number, BusySpell>();
  private nextSample: Nanoseconds = 0;

  constructor(private readonly guest: MachineGuest) {}

  /** To be called as the machine runs. */
  poll(): BusyCall | undefined {
    const { guest } = this;
    const now = guest.now();
    if (now < this.nextSample) return undefined;
    this.nextSample = now + SAMPLE_INTERVAL;
    const seen = this.sample(now);
    // A loop may be waiting for another task, so it counts as idle only while they all are.
    const isIdle = !guest.isHangAfterChosen && [...this.spells.values()].every(isIdleLoop);
    const limit = isIdle ? IDLE_LOOP_LIMIT : guest.hangAfter;
    const spell = seen.find(({ task, since }) => now - since >= limit && !this.isQueued(task));
    return spell && { task: spell.task, limit };
  }

  /** Call this after the machine has been restored. */
  restart(): void {
    for (const hart of this.spells.keys()) this.endSpell(hart);
    this.outsideKernel = [];
    this.nextSample = 0;
  }

  /** Returns the spells whose task is in the driver at this moment. */
  private sample(now: Nanoseconds): BusySpell[] {
    const { guest, spells } = this;
    return guest.machine.harts.flatMap((hart) => {
      const { user, idle } = guest.machine.timesOf(hart);
      const hasLeftKernel = this.outsideKernel[hart.id] !== user + idle;
      this.outsideKernel[hart.id] = user + idle;
      if (hasLeftKernel) this.endSpell(hart.id);
      const task = hasLeftKernel ? undefined : guest.taskOn(hart);
      if (!task || task.isDriverThread) return [];
      if (spells.get(hart.id)?.task.pid !== task.pid) {
        this.endSpell(hart.id);
        const stopWatching = task.watchYields?.(() => this.endSpell(hart.id));
        spells.set(hart.id, { task, since: now - SAMPLE_INTERVAL, states: [], stopWatching });
      }
      const spell = spells.get(hart.id)!;
      spell.task = task;
      if (task.registers) spell.states.push(task.registers);
      return spell;
    });
  }

  private endSpell(hart: number): void {
    this.spells.get(hart)?.stopWatching?.();
    this.spells.delete(hart);
  }

  /** Whether it spins for a lock whose holder is at work. The holder is judged by its own time. */
  private isQueued({ pid }: TaskInDriver): boolean {
    const locks = this.guest.lockTracker!;
    const waits = locks.waits();
    const wait = waits.find((each) => each.pid === pid);
    if (!wait) return false;
    const holders = locks.holdsOn(wait.lock).map((hold) => hold.pid);
    return this.guest
      .tasksInDriver()
      .some(
        (task) =>
          holders.includes(task.pid) &&
          task.running &&
          !task.isDriverThread &&
          !waits.some((each) => each.pid === task.pid),
      );
  }
}
