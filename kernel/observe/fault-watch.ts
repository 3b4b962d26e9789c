import type { Hart } from '../../machine/hart.js';
import type { Machine } from '../../machine/machine.js';
import { type FatalFault, type Fault, isFatal } from '../guest/fault.js';
import { GuestError } from '../guest/index.js';
import { BusyHarts } from './busy-harts.js';
import type { LockLedger } from './lock-ledger.js';
import { explainStall, findDeadlock, type TaskInDriver } from './stalls.js';

const FAILURE_REASONS: Record<FatalFault['kind'], GuestError['reason']> = {
  oops: 'killed',
  panic: 'stopped',
  'out-of-memory': 'stopped',
  deadlock: 'timeout',
  hang: 'timeout',
};

/** What a watch needs of its guest. */
export interface WatchedGuest {
  ledger(): LockLedger | undefined;
  tasksInDriver(): TaskInDriver[];
  taskOn(hart: Hart): TaskInDriver | undefined;
  /** Ends the jobs that are waited for. */
  failAwaited(error: GuestError): void;
}

/** Finds the faults that no kernel reports, and passes all faults on to whoever listens. */
export class FaultWatch {
  /** What follows a fault is mostly its consequence, so listeners hear no more of this driver. */
  hasFaulted = false;
  private readonly listeners = new Set<(fault: Fault) => void>();
  private readonly busyHarts: BusyHarts;

  constructor(
    private readonly machine: Machine,
    private readonly guest: WatchedGuest,
  ) {
    this.busyHarts = new BusyHarts(machine);
  }

  /** Returns its undo. */
  listen(listener: (fault: Fault) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  /** May be called inside the machine's run. */
  report(fault: Fault): void {
    const isNews = !this.hasFaulted;
    if (isFatal(fault)) {
      this.hasFaulted = true;
      this.guest.failAwaited(new GuestError(FAILURE_REASONS[fault.kind], fault.message, fault));
    }
    if (isNews) for (const listener of this.listeners) listener(fault);
  }

  /** Looks from outside the guest, so it works with all interrupts off as well. */
  look(): void {
    const { guest } = this;
    const ledger = guest.ledger();
    if (!ledger) return;
    let fault = findDeadlock(ledger, this.machine.now, () => guest.tasksInDriver());
    const busy = this.busyHarts.look().flatMap((hart) => guest.taskOn(hart) ?? []);
    const suspect = busy.find(({ resident }) => !resident);
    if (suspect) fault ??= explainStall(ledger, guest.tasksInDriver(), suspect);
    if (fault) this.report(fault);
  }

  /** See `Guest.diagnose`. */
  diagnose(): Fault | undefined {
    const [ledger, tasks] = [this.guest.ledger(), this.guest.tasksInDriver()];
    // The driver's own threads explain nothing while no other task is in it.
    if (!ledger || tasks.every(({ resident }) => resident)) return undefined;
    return explainStall(ledger, tasks);
  }

  /** For a machine that has gone back in time. */
  restart(): void {
    this.hasFaulted = false;
    this.busyHarts.restart();
  }
}
