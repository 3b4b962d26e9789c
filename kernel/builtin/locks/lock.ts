import type { LockKind, LockMode } from '../../guest/index.js';
import type { LockClaim } from '../../observe/lock-tracker.js';
import { type LockNode, PROCESS_CONTEXT } from '../../observe/lock-order.js';
import { Cost } from '../costs.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { Module } from '../modules/module.js';
import type { Task } from '../process/task.js';
import type { Work } from '../work.js';
import { nodeFor, ordersOf, reportOnce } from './lock-checks.js';

/** A task's claim on a lock, from asking until releasing. */
interface TaskClaim {
  readonly task: Task;
  readonly call: DriverCall;
  readonly claim: LockClaim;
}

/** A spinning task checks less and less often, which saves the host's time in a long wait. */
const LONGEST_SPIN = 16 * Cost.spin;

/**
 * Any of a driver's locks. All are fair: a release hands the lock to the oldest waiter. They differ
 * in who may hold them together, and in whether a waiter sleeps or spins.
 */
export class Lock<Kind extends LockKind = LockKind> {
  /** The variable or property that it was first assigned to. */
  name: string | undefined;
  readonly holders: TaskClaim[] = [];
  private readonly waiters: TaskClaim[] = [];
  private readonly node: (call: DriverCall) => LockNode;

  constructor(
    readonly kind: Kind,
    private readonly module: Module,
    /** How many more may take it, if it is a semaphore. */
    private count = 1,
  ) {
    this.node = nodeFor(module);
  }

  get label(): string {
    return this.name ?? `unnamed ${this.kind}`;
  }

  tryTake(call: DriverCall, mode: LockMode, mayGiveUp = true): boolean {
    if (this.waiters.length > 0 || !this.admits(mode)) return false;
    this.grant(this.request(call, mode, mayGiveUp));
    return true;
  }

  /** Whether it got the lock, which only a signal can prevent. */
  *take(call: DriverCall, mode: LockMode, interruptible = false): Work<boolean> {
    if (this.kind !== 'spinlock') call.mightSleep();
    yield Cost.lock;
    if (this.tryTake(call, mode, false)) return true;

    const request = this.request(call, mode);
    request.claim.contended = true;
    this.waiters.push(request);
    try {
      yield* this.wait(call, request, interruptible);
      return request.claim.held;
    } finally {
      if (!request.claim.held) {
        this.waiters.splice(this.waiters.indexOf(request), 1);
        this.module.lockTracker.withdraw(request.claim);
        this.admitWaiters();
      }
    }
  }

  *release(call: DriverCall): Work {
    const { task, kernel } = call;
    const { holders } = this;
    const own = holders.findLastIndex((holder) => holder.task === task);
    if (own < 0 && this.kind !== 'semaphore') {
      call.warn(
        `${this.label} was released ${holders.length > 0 ? 'by a process that does not hold it' : 'while nobody held it'}`,
      );
    }
    const [ended] = holders.splice(Math.max(own, 0), 1);
    if (this.kind === 'semaphore')
      reportOnce(call, ordersOf(call).raised(this.node(call), ended?.call === call));
    this.module.lockTracker.release(this, task.pid, kernel.now);
    if (this.kind === 'semaphore') this.count++;
    if (this.kind === 'spinlock' && own >= 0 && task.atomicDepth > 0) task.atomicDepth--;
    const waiting = this.waiters.length;
    this.admitWaiters();
    const woken = this.kind === 'spinlock' ? 0 : waiting - this.waiters.length;
    yield Cost.unlock + woken * Cost.wakeUp;
  }

  private *wait(call: DriverCall, request: TaskClaim, interruptible: boolean): Work {
    const { task, kernel } = call;
    let spin: number = Cost.spin;
    while (!request.claim.held && !(interruptible && task.signal)) {
      if (this.kind === 'spinlock') {
        yield spin;
        spin = Math.min(spin + 1, LONGEST_SPIN);
      } else {
        yield* kernel.scheduler.sleep(task, { interruptible });
      }
    }
  }

  private admits(mode: LockMode): boolean {
    if (mode === 'counted') return this.count > 0;
    return this.holders.every(({ claim }) => mode === 'shared' && claim.mode === 'shared');
  }

  private admitWaiters(): void {
    while (this.waiters[0] && this.admits(this.waiters[0].claim.mode)) {
      const next = this.waiters.shift()!;
      this.grant(next);
      next.task.kernel.scheduler.wake(next.task);
    }
  }

  private request(call: DriverCall, mode: LockMode, mayGiveUp = false): TaskClaim {
    const { task, site, kernel } = call;
    const { lockTracker } = this.module;
    const lockClass = lockTracker.classNamed(this.label, this.kind);
    const claim = lockTracker.request({
      lock: this,
      lockClass,
      site,
      pid: task.pid,
      mode,
      since: kernel.now,
      mayGiveUp,
      node: this.node(call),
    });
    return { task, call, claim };
  }

  private grant(request: TaskClaim): void {
    const { task, call, claim } = request;
    const { lockTracker } = this.module;
    this.holders.push(request);
    lockTracker.grant(claim, task.kernel.now);
    const others = lockTracker.heldBy(task.pid, undefined, claim);
    reportOnce(call, ordersOf(call).taken(claim, others, PROCESS_CONTEXT));
    task.kernel.steps?.took(task, this, claim);
    if (this.kind === 'semaphore') this.count--;
    if (this.kind === 'spinlock') task.atomicDepth++;
  }
}
