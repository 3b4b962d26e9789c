import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import { Sstatus } from '../../../machine/privileged.js';
import type { Interrupt, LockContext } from '../../observe/lock-order.js';
import { snapshotFields, snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import { KernelMemory } from './kernel-memory.js';
import type { ProbeContext } from './probe.js';

/** In `struct thread_info`, with which a task begins. */
const PREEMPT_COUNT_OFFSET = 8;
/** Every configuration keeps these fields of the count. */
const SOFTIRQ_OFFSET = 0x100;
const SOFTIRQ_MASK = 0xff00;
const HARDIRQ_AND_NMI_MASK = 0xff_0000;

/** The offset of `count` in `struct tasklet_struct`, which is above 0 while it is disabled. */
const TASKLET_COUNT_OFFSET = 16;
const MODULE_STATE_GOING = 2;

const LINE_CHANGES: readonly (readonly [RegExp, number])[] = [
  [/^disable_(irq|irq_nosync|hardirq)$/, 1],
  [/^enable_irq$/, -1],
];

/** By whether hard and soft interrupts can come. */
const UNMASKED: Record<'none' | 'both' | Interrupt, readonly Interrupt[]> = {
  none: [],
  hardirq: ['hardirq'],
  softirq: ['softirq'],
  both: ['hardirq', 'softirq'],
};

export const preemptCountOn = (hart: Hart, memory: KernelMemory): number =>
  memory.int(hart.x(Register.tp) + PREEMPT_COUNT_OFFSET);

export const hasInterruptsOn = (hart: Hart): boolean =>
  (hart.low(Slot.sstatus) & Sstatus.SIE) !== 0;

export function interruptServed(preemptCount: number): Interrupt | undefined {
  if (preemptCount & HARDIRQ_AND_NMI_MASK) return 'hardirq';
  return preemptCount & SOFTIRQ_OFFSET ? 'softirq' : undefined;
}

/** Tells which of a driver's handlers can interrupt the code that a hart is running. */
export class LockContexts {
  private readonly disabled = { lines: 0 };
  /** The tasklets that the driver has disabled, and perhaps enabled since, which is inline. */
  private readonly tasklets = new Map<number, true>();
  /** The address of the `struct module`, which begins with its state. */
  private readonly handle: number | undefined;

  constructor(private readonly context: ProbeContext) {
    const { module, hooks } = context;
    const { disabled, tasklets } = this;
    const own = module.file.sections.find(({ name }) => name === '.gnu.linkonce.this_module');
    this.handle = own && module.addressOf({ section: own.index, offset: 0 });
    for (const { symbol, at } of module.file.externalCalls) {
      const change = LINE_CHANGES.find(([pattern]) => pattern.test(symbol))?.[1];
      if (change)
        hooks.add(module.addressOf(at), () => {
          disabled.lines = Math.max(0, disabled.lines + change);
        });
      if (/^tasklet_unlock_(spin_)?wait$/.test(symbol))
        hooks.add(module.addressOf(at), (hart) => void tasklets.set(hart.x(Register.a0), true));
    }
  }

  /** After a call such as `spin_lock_bh` has returned, this includes what that call has masked. */
  on(hart: Hart): LockContext {
    const memory = new KernelMemory(this.context.machine, hart);
    const count = preemptCountOn(hart, memory);
    for (const tasklet of this.tasklets.keys())
      if (memory.int(tasklet + TASKLET_COUNT_OFFSET) <= 0) this.tasklets.delete(tasklet);
    const serving = interruptServed(count);
    const isOpen = hasInterruptsOn(hart) && serving !== 'hardirq';
    const hard = isOpen && this.disabled.lines === 0;
    const soft = isOpen && !(count & SOFTIRQ_MASK) && this.tasklets.size === 0;
    return {
      serving,
      unmasked: UNMASKED[hard ? (soft ? 'both' : 'hardirq') : soft ? 'softirq' : 'none'],
      passesWriters: (count & (SOFTIRQ_MASK | HARDIRQ_AND_NMI_MASK)) !== 0,
      isHandlerDisabled: this.disabled.lines > 0 || this.tasklets.size > 0,
      phase: this.phase(memory),
    };
  }

  phase(memory: KernelMemory): LockContext['phase'] {
    if (this.context.module.stage === 'starting') return 'init';
    return this.handle && memory.int(this.handle) === MODULE_STATE_GOING ? 'exit' : undefined;
  }

  snapshot(): Undo {
    return undoAll([snapshotFields(this.disabled), snapshotMap(this.tasklets)]);
  }
}
