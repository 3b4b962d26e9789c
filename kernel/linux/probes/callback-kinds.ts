/**
 * The calls that Linux 6.1 to 6.12 makes later at a module's request, such as a timer's. Whether one
 * is still to come is read from its object, so it does not matter how it was run, cancelled or flushed.
 */
import { isKernelPointer, type KernelMemory, POINTER_SIZE } from './kernel-memory.js';

/** A kind of object that holds a function, which the kernel calls with that object. */
export interface CallbackKind {
  readonly noun: string;
  /** Where the object has its function. */
  readonly functionOffset: number;
  /** Where it has the value that a function of the older style gets in place of the object. */
  readonly dataOffset?: number;
  /** The kernel function after which the call is over or will never come, by each name it has had. */
  readonly cancel: readonly string[];
  /**
   * The object may have been on a stack or in memory that has another use by now, so this trusts
   * no flag where it can follow a link. Without it, the call is pending until it is made.
   */
  isPending?(object: number, memory: KernelMemory): boolean;
  /** The offset of a count that holds the call back, and so makes `cancel` wait, until it is 0. */
  readonly disableCountOffset?: number;
}

const Timer = { previous: 8, function: 24 };
const Hrtimer = { right: 8, left: 16, function: 40, state: 56 };
const Work = { entry: 8, function: 24, end: 32 };
const Tasklet = { state: 8, count: 16, function: 24, data: 32 };
const IrqWork = { flags: 8, function: 16 };
/** Lockdep makes a work item larger, by less than this. */
const LOCKDEP_BYTES = 64;
/** The lowest bits of a tree node's pointer to its parent hold its colour. */
const COLOUR_MASK = 3;

/** The lowest bit means "pending" in the state of each of these objects. */
const isFlagged = (state: number, memory: KernelMemory): boolean => (memory.int(state) & 1) === 1;

const isOnTimerWheel = (timer: number, memory: KernelMemory): boolean =>
  isKernelPointer(memory.pointer(timer + Timer.previous)) &&
  memory.pointer(memory.pointer(timer + Timer.previous)) === timer;

function isInTimerTree(timer: number, memory: KernelMemory): boolean {
  const parent = memory.pointer(timer) - (memory.int(timer) & COLOUR_MASK);
  const hasChildAt = (side: number): boolean => memory.pointer(parent + side) === timer;
  return parent === 0 || [Hrtimer.left, Hrtimer.right].some(hasChildAt);
}

function isQueued(work: number, memory: KernelMemory): boolean {
  const entry = work + Work.entry;
  const next = memory.pointer(entry);
  return next !== entry && isKernelPointer(next) && memory.pointer(next + POINTER_SIZE) === entry;
}

/** The timer of a delayed work item follows the item. */
function isDelayed(work: number, memory: KernelMemory): boolean {
  for (let extra = 0; extra <= LOCKDEP_BYTES; extra += POINTER_SIZE)
    if (isOnTimerWheel(work + Work.end + extra, memory)) return true;
  return false;
}

const TIMER: CallbackKind = {
  noun: 'a timer',
  functionOffset: Timer.function,
  cancel: ['timer_delete_sync', 'del_timer_sync'],
  isPending: isOnTimerWheel,
};
const HRTIMER: CallbackKind = {
  noun: 'an hrtimer',
  functionOffset: Hrtimer.function,
  cancel: ['hrtimer_cancel'],
  isPending: (timer, memory) =>
    isFlagged(timer + Hrtimer.state, memory) && isInTimerTree(timer, memory),
};
const WORK: CallbackKind = {
  noun: 'a work item',
  functionOffset: Work.function,
  cancel: ['cancel_work_sync'],
  isPending: (work, memory) => isFlagged(work, memory) && isQueued(work, memory),
};
const DELAYED_WORK: CallbackKind = {
  noun: 'a delayed work item',
  functionOffset: Work.function,
  cancel: ['cancel_delayed_work_sync'],
  isPending: (work, memory) =>
    isFlagged(work, memory) && (isQueued(work, memory) || isDelayed(work, memory)),
};
const RCU_WORK: CallbackKind = {
  noun: 'an RCU work item',
  functionOffset: Work.function,
  cancel: ['flush_rcu_work'],
  isPending: isFlagged,
};
const TASKLET: CallbackKind = {
  noun: 'a tasklet',
  functionOffset: Tasklet.function,
  cancel: ['tasklet_kill'],
  isPending: (tasklet, memory) => isFlagged(tasklet + Tasklet.state, memory),
  dataOffset: Tasklet.data,
  disableCountOffset: Tasklet.count,
};
const IRQ_WORK: CallbackKind = {
  noun: 'an irq_work item',
  functionOffset: IrqWork.function,
  cancel: ['irq_work_sync'],
  isPending: (work, memory) => isFlagged(work + IrqWork.flags, memory),
};
const RCU_CALLBACK: CallbackKind = {
  noun: 'an RCU callback',
  functionOffset: POINTER_SIZE,
  cancel: ['rcu_barrier'],
};

/** How a kernel function arms a callback. The numbers are indices of its arguments. */
export interface Arming {
  readonly kind: CallbackKind;
  readonly object: number;
  /** Absent if the object already holds its function. */
  readonly function?: number;
}

const ARMINGS: readonly (readonly [RegExp, Arming])[] = [
  [/^(mod_timer|timer_reduce|add_timer(_on|_local|_global)?)$/, { kind: TIMER, object: 0 }],
  [/^hrtimer_start_range_ns$/, { kind: HRTIMER, object: 0 }],
  [/^queue_work_(on|node)$/, { kind: WORK, object: 2 }],
  [/^(queue|mod)_delayed_work_on$/, { kind: DELAYED_WORK, object: 2 }],
  [/^queue_rcu_work$/, { kind: RCU_WORK, object: 1 }],
  [/^__tasklet(_hi)?_schedule$/, { kind: TASKLET, object: 0 }],
  [/^irq_work_queue$/, { kind: IRQ_WORK, object: 0 }],
  [/^call_rcu(_hurry)?$/, { kind: RCU_CALLBACK, object: 0, function: 1 }],
];

export function armingBy(symbol: string): Arming | undefined {
  return ARMINGS.find(([pattern]) => pattern.test(symbol))?.[1];
}
