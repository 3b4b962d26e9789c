/** What the bytes of a lock tell, whichever debug options have shaped its structure. */
import type { LockKind } from '../../guest/index.js';
import type { KernelFacts } from './kernel-facts.js';
import { isKernelPointer, type KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';

/** `CONFIG_DEBUG_SPINLOCK` puts these into every spinlock and rwlock. */
const SPINLOCK_MAGIC = 0xdead4ead | 0;
const RWLOCK_MAGIC = 0xdeaf1eed | 0;
const INT_SIZE = 4;

/** Where a sleeping lock has either the magic number of its inner spinlock or its list of waiters. */
const SIGNATURE_OFFSETS = { mutex: 8, rwsem: 16, semaphore: 0 };

/** The bits of a `struct qrwlock`. */
const QW_LOCKED = 0xff;
const QR_SHIFT = 9;

/** What is left in memory that was never written seldom lies in the kernel's half of Sv39. */
const isListPointer = (value: number): boolean => isKernelPointer(value) && value >= -(2 ** 38);

export function isInitialised(memory: KernelMemory, lock: number, kind: LockKind): boolean {
  if (kind === 'spinlock') return memory.int(lock + INT_SIZE) === SPINLOCK_MAGIC;
  // The architecture's part of a rwlock is empty on a kernel for one CPU.
  if (kind === 'rwlock') return [8, 0].some((at) => memory.int(lock + at) === RWLOCK_MAGIC);
  const start = lock + SIGNATURE_OFFSETS[kind];
  for (let word = start; word <= start + POINTER_SIZE; word += POINTER_SIZE)
    if (memory.int(word + INT_SIZE) === SPINLOCK_MAGIC || isListPointer(memory.pointer(word)))
      return true;
  return false;
}

/** Whether `isInitialised` holds for every sound lock of a kind. On other kernels, zeros are sound. */
export function showsInitialisation(facts: KernelFacts, kind: LockKind): boolean {
  const has = (symbol: string): boolean => addressOf(facts, symbol) !== undefined;
  if (kind === 'spinlock' || kind === 'rwlock') return has('__raw_spin_lock_init');
  // `CONFIG_PREEMPT_RT` keeps the waiters in a tree.
  return !has('rt_spin_lock');
}

/** How many hold or wait for a ticket spinlock, or hold a queued rwlock. */
export function usersOf(memory: KernelMemory, lock: number, kind: LockKind): number {
  const word = memory.int(lock);
  if (kind === 'spinlock') return ((word >>> 16) - word) & 0xffff;
  return (word >>> QR_SHIFT) + (word & QW_LOCKED ? 1 : 0);
}
