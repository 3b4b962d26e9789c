import type { Hart } from '../../machine/hart.js';
import { type FatalFault, type Fault, isFatal } from '../guest/fault.js';
import { GuestError, type Nanoseconds } from '../guest/index.js';
import type { MachineGuest } from './machine-guest.js';
import { explainStall, findDeadlock } from './stalls.js';

/** No call of a sound driver keeps a CPU for this long, though one may `mdelay` for a second. */
export const DEFAULT_HANG_AFTER: Nanoseconds = 1.2e9;
const SAMPLE_INTERVAL: Nanoseconds = 50e6;

const FAILURE_REASONS: Record<FatalFault['kind'], GuestError['reason']> = {
  oops: 'killed',
  panic: 'stopped',
  'out-of-memory': 'stopped',
  deadlock: 'timeout',
  hang: 'timeout',
};

/** Finds the faults that no kernel reports, and passes all faults on to whoever listens. */
export class FaultWatch {
  /** Later faults mostly follow from the first, so listeners get no more until the next load. */
  hasFaulted = false;
  private readonly listeners = new Set<(fault: Fault) => void>();
  /** Each hart's time outside the kernel, and since when that has not grown. */
  private samples: { outsideKernel: Nanoseconds; since: Nanoseconds }[] = [];
  private nextSample: Nanoseconds = 0;

  constructor(private readonly guest: MachineGuest) {}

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
    const { lockTracker } = guest;
    if (!lockTracker) return;
    let fault = findDeadlock(lockTracker, guest.now(), () => guest.tasksInDriver());
    const busy = this.busyHarts().flatMap((hart) => guest.taskOn(hart) ?? []);
    const suspect = busy.find(({ isDriverThread }) => !isDriverThread);
    if (suspect) fault ??= explainStall(lockTracker, guest.tasksInDriver(), suspect);
    if (fault) this.report(fault);
  }

  /** See `Guest.diagnose`. */
  diagnose(): Fault | undefined {
    const [lockTracker, tasks] = [this.guest.lockTracker, this.guest.tasksInDriver()];
    // The driver's own threads explain nothing while no other task is in it.
    if (!lockTracker || tasks.every(({ isDriverThread }) => isDriverThread)) return undefined;
    return explainStall(lockTracker, tasks);
  }

  /** Call this after the machine has been restored. */
  restart(): void {
    this.hasFaulted = false;
    this.samples = [];
    this.nextSample = 0;
  }

  /** Once in each interval, returns the harts that have not left the kernel for `hangAfter`. */
  private busyHarts(): Hart[] {
    const { machine } = this.guest;
    const { now } = machine;
    if (now < this.nextSample) return [];
    this.nextSample = now + SAMPLE_INTERVAL;
    return machine.harts.filter((hart) => {
      const { user, idle } = machine.timesOf(hart);
      if (this.samples[hart.id]?.outsideKernel !== user + idle)
        this.samples[hart.id] = { outsideKernel: user + idle, since: now };
      return now - this.samples[hart.id]!.since >= this.guest.hangAfter;
    });
  }
}
