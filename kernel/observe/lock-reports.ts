/** The words for a driver's misuse of locks, which are the same on both kernels. */
import type { CallSite } from '../guest/driver.js';
import { type Fault, placeOf } from '../guest/fault.js';
import type { LockKind } from '../guest/index.js';
import type { Interrupt, LockUse, Order } from './lock-order.js';
import type { LockClass } from './lock-tracker.js';

const HANDLERS: Record<Interrupt, string> = {
  softirq: 'a timer, tasklet or other softirq',
  hardirq: 'an interrupt handler or hrtimer',
};
const MASKING_SUFFIXES: Record<Interrupt, string> = { softirq: '_bh', hardirq: '_irqsave' };

const INITIALISERS: Record<LockKind, string> = {
  mutex: 'mutex_init',
  semaphore: 'sema_init',
  rwsem: 'init_rwsem',
  spinlock: 'spin_lock_init',
  rwlock: 'rwlock_init',
};

const nameOf = (use: LockUse): string => use.lockClass.name;
const place = (verb: string, use: LockUse): { role: string; site: CallSite } => ({
  role: `${nameOf(use)} ${verb}`,
  site: use.site,
});

/** Locks that are made as needed may share their name. */
const innerName = (taken: LockUse, held: LockUse): string =>
  nameOf(taken) === nameOf(held) ? `another ${nameOf(taken)}` : nameOf(taken);

const describeOrder = ({ held, taken }: Order): string =>
  `${innerName(taken!, held!)} is taken under ${nameOf(held!)} at ${placeOf(taken!.site)}`;

const placesOf = ({ held, taken }: Order): NonNullable<Fault['related']> => [
  ...(held ? [place('held', held)] : []),
  ...(taken ? [place(held ? `taken under ${nameOf(held)}` : 'taken in a handler', taken)] : []),
];

/** For a cycle of locks alone, which begins with the order that is blamed. */
export function describeInversion([first, ...rest]: readonly Order[]): Fault {
  const [held, taken] = [first!.held!, first!.taken!];
  const message =
    rest.length === 0
      ? `${nameOf(taken)} is taken for reading by a task that already reads it. ` +
        'That deadlocks if a writer comes in between, so take it only once'
      : `${innerName(taken, held)} is taken under ${nameOf(held)}, but ` +
        `${rest.map(describeOrder).join(', and ')}. ` +
        'Tasks that do so at once deadlock, so always take these locks in the same order';
  return {
    kind: 'lock-order',
    message: `Lock order: ${message}`,
    backtrace: [taken.site],
    related: [place('held', held), ...rest.flatMap(placesOf)],
  };
}

/** For a cycle that begins with a lock that is held without masking an interrupt. */
export function describeMissingMask(cycle: readonly Order[], interrupt: Interrupt): Fault {
  const [held, inHandler] = [cycle[0]!.held!, cycle[1]!.taken!];
  const further = cycle.slice(2).map((order) => `, and ${describeOrder(order)}`);
  const isSpinlock = held.lockClass.kind === 'spinlock';
  const family = isSpinlock ? 'spin' : held.mode === 'shared' ? 'read' : 'write';
  return {
    kind: 'lock-order',
    message:
      `Lock order: ${nameOf(held)} is taken with ${interrupt === 'softirq' ? 'bottom halves' : 'interrupts'} on, ` +
      `but ${HANDLERS[interrupt]} takes ${further.length > 0 ? nameOf(inHandler) : 'it'} at ` +
      `${placeOf(inHandler.site)}${further.join('')}. That deadlocks if the handler interrupts ` +
      `the holder, so use ${family}_lock${MASKING_SUFFIXES[interrupt]}()`,
    backtrace: [held.site],
    related: cycle.slice(1).flatMap(placesOf),
  };
}

export const describeSleepInHandler = (
  { name, kind }: LockClass,
  interrupt: Interrupt,
  backtrace: readonly CallSite[],
): Fault => ({
  kind: 'lock-order',
  message:
    `Lock order: the ${kind} ${name} is taken in ${HANDLERS[interrupt]}, which must not sleep. ` +
    'Use a spinlock, or move this code to a work item',
  backtrace,
});

export const describeUninitialised = (
  { name, kind }: LockClass,
  backtrace: readonly CallSite[],
  allocated?: CallSite,
): Fault => ({
  kind: 'uninitialised',
  message: `Uninitialised lock: the ${kind} ${name} is used before ${INITIALISERS[kind]}() has set it up`,
  backtrace,
  related: allocated && [{ role: 'allocated', site: allocated }],
});

/** What a driver can read under RCU. */
export type RcuRead = 'task list' | 'list' | 'pointer';

const RCU_READS: Record<RcuRead, string> = {
  'task list': 'the task list is walked with no read lock, so a task may be freed under the loop',
  list: 'an RCU-protected list is walked with no read lock, so an entry may be freed under the loop',
  pointer: 'rcu_dereference() is used with no read lock, so the object may be freed while in use',
};

export const describeUnlockedRead = (read: RcuRead, backtrace: readonly CallSite[]): Fault => ({
  kind: 'rcu',
  message: `RCU: ${RCU_READS[read]}. Put it between rcu_read_lock() and rcu_read_unlock()`,
  backtrace,
});
