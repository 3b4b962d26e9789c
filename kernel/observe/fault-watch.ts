import { type FatalFault, type Fault, isFatal } from '../guest/fault.js';
import { GuestError } from '../guest/index.js';
import { BusyCalls } from './busy-calls.js';
import type { MachineGuest } from './machine-guest.js';
import { explainStall, findDeadlock } from './stalls.js';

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
  private readonly busyCalls: BusyCalls;

  constructor(private readonly guest: MachineGuest) {
    this.busyCalls = new BusyCalls(guest);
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
    const { lockTracker } = guest;
    if (!lockTracker) return;
    let fault = findDeadlock(lockTracker, guest.now(), () => guest.tasksInDriver());
    const busy = this.busyCalls.poll();
    if (busy) fault ??= explainStall(lockTracker, guest.tasksInDriver(), busy);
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
    this.busyCalls.restart();
  }
}
