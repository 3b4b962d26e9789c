/** Locks, atomic counters and wait queues. A lock is shown under the name that it is assigned to. */
import { inKernel } from './in-kernel.js';

/** A lock with one holder. Those who wait for it sleep. */
export interface mutex {
  readonly kind: 'mutex';
}

export const DEFINE_MUTEX: () => mutex = inKernel;
export const mutex_lock: (lock: mutex) => Promise<void> = inKernel;
/** Gives 0, or `-EINTR` if a signal came first. */
export const mutex_lock_interruptible: (lock: mutex) => Promise<number> = inKernel;
/** Never waits. Gives 1 if it took the lock, and 0 if not. */
export const mutex_trylock: (lock: mutex) => Promise<number> = inKernel;
export const mutex_unlock: (lock: mutex) => Promise<void> = inKernel;
export const mutex_is_locked: (lock: mutex) => Promise<boolean> = inKernel;

/** A count that `down` lowers and `up` raises. At 0, `down` sleeps. */
export interface semaphore {
  readonly kind: 'semaphore';
}

export const DEFINE_SEMAPHORE: (count: number) => semaphore = inKernel;
export const down: (sem: semaphore) => Promise<void> = inKernel;
/** Gives 0, or `-EINTR` if a signal came first. */
export const down_interruptible: (sem: semaphore) => Promise<number> = inKernel;
/** Never waits. Unlike `mutex_trylock`, it gives **0** on success and 1 on failure. */
export const down_trylock: (sem: semaphore) => Promise<number> = inKernel;
export const up: (sem: semaphore) => Promise<void> = inKernel;

/** A lock for many readers or one writer. Those who wait for it sleep. */
export interface rw_semaphore {
  readonly kind: 'rwsem';
}

export const DECLARE_RWSEM: () => rw_semaphore = inKernel;
export const down_read: (sem: rw_semaphore) => Promise<void> = inKernel;
export const up_read: (sem: rw_semaphore) => Promise<void> = inKernel;
export const down_write: (sem: rw_semaphore) => Promise<void> = inKernel;
export const up_write: (sem: rw_semaphore) => Promise<void> = inKernel;

/** A lock whose waiters keep their CPUs busy. Its holder must not sleep, nor copy to or from a process. */
export interface spinlock_t {
  readonly kind: 'spinlock';
}

export const DEFINE_SPINLOCK: () => spinlock_t = inKernel;
export const spin_lock: (lock: spinlock_t) => Promise<void> = inKernel;
/** Never waits. Gives 1 if it took the lock, and 0 if not. */
export const spin_trylock: (lock: spinlock_t) => Promise<number> = inKernel;
export const spin_unlock: (lock: spinlock_t) => Promise<void> = inKernel;

/** A 32-bit counter whose every operation is one step. */
export interface atomic_t {
  counter: number;
}

export const ATOMIC_INIT = (counter: number): atomic_t => ({ counter });
export const atomic_read: (v: atomic_t) => Promise<number> = inKernel;
export const atomic_set: (v: atomic_t, value: number) => Promise<void> = inKernel;
export const atomic_inc: (v: atomic_t) => Promise<void> = inKernel;
export const atomic_dec: (v: atomic_t) => Promise<void> = inKernel;
/** Gives the new value. */
export const atomic_add_return: (amount: number, v: atomic_t) => Promise<number> = inKernel;
/** Stores `value` if the counter is `old`. Gives what the counter was. */
export const atomic_cmpxchg: (v: atomic_t, old: number, value: number) => Promise<number> =
  inKernel;

export interface wait_queue_head_t {
  readonly kind: 'wait queue';
}

export const DECLARE_WAIT_QUEUE_HEAD: () => wait_queue_head_t = inKernel;
/** Sleeps until the condition holds, testing it at each `wake_up`. Gives 0 or `-ERESTARTSYS`. */
export const wait_event_interruptible: (
  queue: wait_queue_head_t,
  condition: () => boolean,
) => Promise<number> = inKernel;
export const wake_up: (queue: wait_queue_head_t) => Promise<void> = inKernel;
export const wake_up_interruptible: (queue: wait_queue_head_t) => Promise<void> = inKernel;
