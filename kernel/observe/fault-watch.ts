import type { Hart } from '../../machine/hart.js';
import type { Machine } from '../../machine/machine.js';
import { type FatalFault, type Fault, isFatal } from '../guest/fault.js';
import { GuestError, type Nanoseconds } from '../guest/index.js';
import type { LockTracker } from './lock-tracker.js';
import { explainStall, findDeadlock, type TaskInDriver } from './stalls.js';

/** No call of a sound driver keeps a CPU for this long, though one may `mdelay` for a second. */
const BUSY_LIMIT: Nanoseconds = 1.2e9;
const POLL_INTERVAL: Nanoseconds = 50e6;

/** Notices harts that stay in the kernel, without a moment in user mode or idle. */
class BusyHarts {
  /** Each hart's time outside the kernel, and since when that has not grown. */
  private samples: { outsideKernel: Nanoseconds; since: Nanoseconds }[] = [];
  private nextPoll: Nanoseconds = 0;

  constructor(private readonly machine: Machine) {}

  /** Call this as the machine runs. Once in each interval, it returns the harts past the limit. */
  poll(): Hart[] {
    const { machine, samples } = this;
    const { now } = machine;
    if (now < this.nextPoll) return [];
    this.nextPoll = now + POLL_INTERVAL;
    return machine.harts.filter((hart) => {
      const { user, idle } = machine.timesOf(hart);
      if (samples[hart.id]?.outsideKernel !== user + idle)
        samples[hart.id] = { outsideKernel: user + idle, since: now };
      return now - samples[hart.id]!.since >= BUSY_LIMIT;
    });
  }

  restart(): void {
    this.samples = [];
    this.nextPoll = 0;
  }
}

const FAILURE_REASONS: Record<FatalFault['kind'], GuestError['reason']> = {
  oops: 'killed',
  panic: 'stopped',
  'out-of-memory': 'stopped',
  deadlock: 'timeout',
  hang: 'timeout',
};

/** What a `FaultWatch` needs of its guest. */
interface WatchedGuest {
  lockTracker(): LockTracker | undefined;
  tasksInDriver(): TaskInDriver[];
  taskOn(hart: Hart): TaskInDriver | undefined;
  /** Makes every pending `run` reject. */
  failAwaited(error: GuestError): void;
}

/** Finds the faults that no kernel reports, and passes all faults on to whoever listens. */
export class FaultWatch {
  /** Later faults mostly follow from the first, so listeners get no more until the next load. */
  hasFaulted = false;
  private readonly listeners = new Set<(fault: Fault) => void>();
  private readonly busyHarts: BusyHarts;

  constructor(
    private readonly machine: Machine,
    private readonly guest: WatchedGuest,
  ) {
    this.busyHarts = new BusyHarts(machine);
  }

  /** Returns a function that removes the listener. */
  listen(listener: (fault: Fault) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** May be called inside the machine's run. */
  report(fault: Fault): void {
    const isFirst = !this.hasFaulted;
    if (isFatal(fault)) {
      this.hasFaulted = true;
      this.guest.failAwaited(new GuestError(FAILURE_REASONS[fault.kind], fault.message, fault));
    }
    if (isFirst) for (const listener of this.listeners) listener(fault);
  }

  /** Checks for a deadlock or a hang. It does so from outside, so it works with interrupts off too. */
  poll(): void {
    const { guest } = this;
    const lockTracker = guest.lockTracker();
    if (!lockTracker) return;
    let fault = findDeadlock(lockTracker, this.machine.now, () => guest.tasksInDriver());
    const busy = this.busyHarts.poll().flatMap((hart) => guest.taskOn(hart) ?? []);
    const suspect = busy.find(({ isDriverThread }) => !isDriverThread);
    if (suspect) fault ??= explainStall(lockTracker, guest.tasksInDriver(), suspect);
    if (fault) this.report(fault);
  }

  /** See `Guest.diagnose`. */
  diagnose(): Fault | undefined {
    const [lockTracker, tasks] = [this.guest.lockTracker(), this.guest.tasksInDriver()];
    // The driver's own threads explain nothing while no other task is in it.
    if (!lockTracker || tasks.every(({ isDriverThread }) => isDriverThread)) return undefined;
    return explainStall(lockTracker, tasks);
  }

  /** Call this after the machine has been restored. */
  restart(): void {
    this.hasFaulted = false;
    this.busyHarts.restart();
  }
}
