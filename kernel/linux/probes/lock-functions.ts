/** What Linux's exported lock functions do, by name. */
import type { LockKind, LockMode } from '../../guest/index.js';
import { isSpinning } from '../../observe/lock-tracker.js';

export type LockFunction = {
  readonly kind: LockKind;
  /** Which argument is the lock. Default: the first. */
  readonly argument?: number;
} & (
  | {
      readonly action: 'acquire';
      readonly mode: LockMode;
      readonly mayGiveUp?: boolean;
      readonly maySleep?: boolean;
      succeeded(result: number): boolean;
    }
  /** `init` has the lock's name in the source as its second argument. */
  | { readonly action: 'release' | 'downgrade' | 'init' }
);

const always = (): boolean => true;
const ifZero = (result: number): boolean => result === 0;
const unlessZero = (result: number): boolean => result !== 0;

const acquire = (
  kind: LockKind,
  mode: LockMode,
  succeeded: (result: number) => boolean,
  argument?: number,
): LockFunction => ({
  action: 'acquire',
  kind,
  mode,
  succeeded,
  argument,
});

const functions: readonly (readonly [RegExp, LockFunction])[] = [
  [/^mutex_lock(_io)?$/, acquire('mutex', 'exclusive', always)],
  [/^mutex_lock_(interruptible|killable)$/, acquire('mutex', 'exclusive', ifZero)],
  [/^mutex_trylock$/, acquire('mutex', 'exclusive', unlessZero)],
  [/^(atomic|refcount)_dec_and_mutex_lock$/, acquire('mutex', 'exclusive', unlessZero, 1)],
  [/^mutex_unlock$/, { action: 'release', kind: 'mutex' }],
  [/^__mutex_init$/, { action: 'init', kind: 'mutex' }],

  [/^down$/, acquire('semaphore', 'counted', always)],
  [/^down_(interruptible|killable|timeout|trylock)$/, acquire('semaphore', 'counted', ifZero)],
  [/^up$/, { action: 'release', kind: 'semaphore' }],

  [/^down_read(_non_owner)?$/, acquire('rwsem', 'shared', always)],
  [/^down_read_(interruptible|killable)$/, acquire('rwsem', 'shared', ifZero)],
  [/^down_read_trylock$/, acquire('rwsem', 'shared', unlessZero)],
  [/^down_write$/, acquire('rwsem', 'exclusive', always)],
  [/^down_write_killable$/, acquire('rwsem', 'exclusive', ifZero)],
  [/^down_write_trylock$/, acquire('rwsem', 'exclusive', unlessZero)],
  [/^up_(read(_non_owner)?|write)$/, { action: 'release', kind: 'rwsem' }],
  [/^downgrade_write$/, { action: 'downgrade', kind: 'rwsem' }],
  [/^__init_rwsem$/, { action: 'init', kind: 'rwsem' }],

  [/^_raw_spin_lock(_irq|_irqsave|_bh)?$/, acquire('spinlock', 'exclusive', always)],
  [/^_raw_spin_trylock(_bh)?$/, acquire('spinlock', 'exclusive', unlessZero)],
  [
    /^(_atomic|refcount)_dec_and_(raw_)?lock(_irqsave)?$/,
    acquire('spinlock', 'exclusive', unlessZero, 1),
  ],
  [/^_raw_spin_unlock(_irq|_irqrestore|_bh)?$/, { action: 'release', kind: 'spinlock' }],
  [/^__raw_spin_lock_init$/, { action: 'init', kind: 'spinlock' }],

  [/^_raw_read_lock(_irq|_irqsave|_bh)?$/, acquire('rwlock', 'shared', always)],
  [/^_raw_read_trylock$/, acquire('rwlock', 'shared', unlessZero)],
  [/^_raw_write_lock(_irq|_irqsave|_bh)?$/, acquire('rwlock', 'exclusive', always)],
  [/^_raw_write_trylock$/, acquire('rwlock', 'exclusive', unlessZero)],
  [/^_raw_(read|write)_unlock(_irq|_irqrestore|_bh)?$/, { action: 'release', kind: 'rwlock' }],
  [/^__rwlock_init$/, { action: 'init', kind: 'rwlock' }],
];

/** A kernel with lockdep has `_nested` and `_nest_lock` forms of the same functions. */
export function lockFunction(symbol: string): LockFunction | undefined {
  const name = symbol.replace(/_nested$|_nest_lock$|^_(?=mutex_lock|down_write)/g, '');
  const found = functions.find(([pattern]) => pattern.test(name))?.[1];
  if (found?.action !== 'acquire') return found;
  const maySleep = !isSpinning(found.kind) && !name.includes('trylock');
  return { ...found, mayGiveUp: /trylock|timeout/.test(name), maySleep };
}

/** The functions that a semaphore enters only when it has to wait. */
export const SEMAPHORE_WAITS = [
  '__down',
  '__down_interruptible',
  '__down_killable',
  '__down_timeout',
];
