import { EINTR, ERESTARTSYS } from '../../drivers/api/errno.js';
import type { atomic_t } from '../../drivers/api/locks.js';
import type { LockKind, LockMode } from '../../guest/index.js';
import { WaitQueue } from '../cpu/wait-queue.js';
import { Lock } from '../locks/lock.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { Module } from '../modules/module.js';
import type { Work } from '../work.js';
import {
  type Api,
  integer,
  type KernelCalls,
  natural,
  object,
  wrongArgument,
} from './kernel-calls.js';

class DriverWaitQueue extends WaitQueue {
  readonly kind = 'wait queue';
}

export function lockMacros(module: Module): Partial<Api> {
  return {
    DEFINE_MUTEX: () => new Lock('mutex', module),
    DEFINE_SEMAPHORE: (count) => new Lock('semaphore', module, natural(count, 'the count')),
    DECLARE_RWSEM: () => new Lock('rwsem', module),
    DEFINE_SPINLOCK: () => new Lock('spinlock', module),
    DECLARE_WAIT_QUEUE_HEAD: () => new DriverWaitQueue(),
  };
}

function lockOf(value: unknown, kind: LockKind): Lock {
  if (!(value instanceof Lock)) wrongArgument(`a ${kind}`, value);
  return value.kind === kind ? value : wrongArgument(`a ${kind}`, value.kind);
}

type Operation<Result> = (call: DriverCall, lock: unknown) => Result;

const take = (kind: LockKind, mode: LockMode): Operation<Work> =>
  function* (call, lock) {
    yield* lockOf(lock, kind).take(call, mode);
  };

const takeOrSignal = (kind: LockKind, mode: LockMode): Operation<Work<number>> =>
  function* (call, lock) {
    return (yield* lockOf(lock, kind).take(call, mode, true)) ? 0 : -EINTR;
  };

const release =
  (kind: LockKind): Operation<Work> =>
  (call, lock) =>
    lockOf(lock, kind).release(call);

const queueOf = (value: unknown): WaitQueue =>
  value instanceof DriverWaitQueue ? value : wrongArgument('a wait queue', value);

const counterOf = (atomic: atomic_t): number =>
  integer(object(atomic, 'an atomic_t').counter, 'the counter');

/** Returns the new value, which wraps around like C's int. */
const add = (atomic: atomic_t, amount: number): number =>
  (atomic.counter = (counterOf(atomic) + integer(amount, 'the amount')) | 0);

export const lockCalls = {
  mutex_lock: take('mutex', 'exclusive'),
  mutex_lock_interruptible: takeOrSignal('mutex', 'exclusive'),
  mutex_trylock: (call, lock) => Number(lockOf(lock, 'mutex').tryTake(call, 'exclusive')),
  mutex_unlock: release('mutex'),
  mutex_is_locked: (_, lock) => lockOf(lock, 'mutex').holders.length > 0,

  down: take('semaphore', 'counted'),
  down_interruptible: takeOrSignal('semaphore', 'counted'),
  down_trylock: (call, lock) => Number(!lockOf(lock, 'semaphore').tryTake(call, 'counted')),
  up: release('semaphore'),

  down_read: take('rwsem', 'shared'),
  down_write: take('rwsem', 'exclusive'),
  up_read: release('rwsem'),
  up_write: release('rwsem'),

  spin_lock: take('spinlock', 'exclusive'),
  spin_trylock: (call, lock) => Number(lockOf(lock, 'spinlock').tryTake(call, 'exclusive')),
  spin_unlock: release('spinlock'),

  atomic_read: (_, atomic) => counterOf(atomic),
  atomic_set: (_, atomic, value) =>
    void add(atomic, integer(value, 'the value') - counterOf(atomic)),
  atomic_inc: (_, atomic) => void add(atomic, 1),
  atomic_dec: (_, atomic) => void add(atomic, -1),
  atomic_add_return: (_, amount, atomic) => add(atomic, amount),
  atomic_cmpxchg(_, atomic, expected, value) {
    const found = counterOf(atomic);
    if (found === expected) atomic.counter = integer(value, 'the value') | 0;
    return found;
  },

  *wait_event_interruptible(call, queue, condition) {
    const { task } = call;
    if (typeof condition !== 'function')
      wrongArgument('a condition such as () => ready', condition);
    let [holds, isFailed] = [false, false];
    call.mightSleep();
    yield* queueOf(queue).until(task, () => {
      holds = condition();
      call.checkAwaited(call.site);
      if (!holds) call.watchdog.reset();
      if (!holds && call.shouldFail()) isFailed = call.isInterrupted = true;
      return holds || isFailed || task.signal;
    });
    return holds ? 0 : -ERESTARTSYS;
  },
  wake_up: (_, queue) => queueOf(queue).wakeAll(),
  wake_up_interruptible: (_, queue) => queueOf(queue).wakeAll(),
} satisfies Partial<KernelCalls>;
