import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import { Slot } from '../../../machine/layout.js';
import type { CallSite } from '../../guest/driver.js';
import { COUNT_IS_COMPLETE, RcuMark } from '../../guest/rcu-marks.js';
import { describeUnlockedRead, type RcuRead } from '../../observe/lock-reports.js';
import { isSpinning, type LockTracker } from '../../observe/lock-tracker.js';
import { snapshotMap, type Undo, undoAll } from '../../observe/snapshot.js';
import type { ExternalCall, ModuleFile, Place } from '../elf/module-file.js';
import { CallReturns } from './call-returns.js';
import { currentTask, KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import { functionAt } from './kernel-symbols.js';
import { hasInterruptsOn, type LockContexts, preemptCountOn } from './lock-context.js';
import { lockFunction } from './lock-functions.js';
import type { LockReporter } from './lock-reporter.js';
import type { Probe, ProbeContext } from './probe.js';

/** The opcode, `rd` and `funct3` of `sltiu zero`. */
const MARK = { mask: 0x7fff, bits: 0x3013 };
const MAX_FRAMES = 64;

const READS = new Map<number, RcuRead>([
  [RcuMark.taskWalk, 'task list'],
  [RcuMark.plainWalk, 'task list'],
  [RcuMark.listWalk, 'list'],
  [RcuMark.dereference, 'pointer'],
]);

/** Calls that begin or end a protected section, and that `preempt_count` does not show. */
const BEGINS = /^(__s?rcu_read_lock(_nmisafe)?|rtnl_(try)?lock\w*|rhashtable_walk_start_check)$/;
const ENDS = /^(__s?rcu_read_unlock(_nmisafe)?|rtnl_unlock|rhashtable_walk_stop)$/;

/** Kernel functions that hold no read lock when they call a driver. */
const UNLOCKED_CALLERS =
  /^(vfs_|ksys_|__riscv_sys_|__do_sys_|do_(one_initcall|dentry_open|iter_|loop_readv)|(chrdev|misc)_open$|__fput$|(proc_reg|full_proxy|seq)_|(dev|kobj|module|param)_attr_|process_(one_work|scheduled_works)$|(worker_)?k?thread$)/;

interface Mark {
  readonly at: Place;
  readonly code: number;
  readonly register: number;
}

function* marksIn({ sections }: ModuleFile): Generator<Mark> {
  for (const { index, executable, data } of sections) {
    if (!executable) continue;
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    for (let offset = 0; offset + 4 <= data.length; offset += (data[offset]! & 3) === 3 ? 4 : 2) {
      const word = view.getUint32(offset, true);
      if ((word & MARK.mask) === MARK.bits)
        yield { at: { section: index, offset }, code: word >>> 20, register: (word >>> 15) & 31 };
    }
  }
}

/** Checks that each read which a sanitized build has marked is protected. */
export class RcuProbe implements Probe {
  /** By task: the protected sections that it is in, beyond those that the kernel counts. */
  private readonly depths = new Map<number, number>();
  private readonly returns: CallReturns<(result: number) => boolean>;

  constructor(
    private readonly context: ProbeContext,
    private readonly tracker: LockTracker,
    private readonly contexts: LockContexts,
    private readonly reporter: LockReporter,
  ) {
    const { module, hooks } = context;
    this.returns = new CallReturns(hooks, (hart, succeeded) => {
      if (succeeded(hart.low(Slot.x0 + Register.a0))) this.nest(hart, 1);
    });
    const marks = [...marksIn(module.file)];
    const reads = marks.filter(({ code }) => READS.has(code & ~COUNT_IS_COMPLETE));
    if (reads.length === 0) return;

    for (const mark of reads) {
      const site = module.siteAt(mark.at);
      hooks.add(module.addressOf(mark.at), (hart) => this.check(hart, mark, site));
    }
    for (const { at, code } of marks) {
      if (code === RcuMark.preemptDisable || code === RcuMark.preemptEnable)
        this.nestAt(at, code === RcuMark.preemptDisable ? 1 : -1);
    }
    const isCounted = reads.every(({ code }) => code & COUNT_IS_COMPLETE);
    for (const call of module.file.externalCalls) {
      if (BEGINS.test(call.symbol)) this.nestAt(call.at, 1);
      else if (ENDS.test(call.symbol)) this.nestAt(call.at, -1);
      else if (!isCounted) this.followSpinlock(call);
    }
  }

  snapshot(): Undo {
    return undoAll([snapshotMap(this.depths), this.returns.snapshot()]);
  }

  /** An unlock that is inlined has the mark of `preempt_enable` in place of a call. */
  private followSpinlock(call: ExternalCall): void {
    const { module, hooks } = this.context;
    const callee = lockFunction(call.symbol);
    if (!callee || !isSpinning(callee.kind)) return;
    if (callee.action === 'release') this.nestAt(call.at, -1);
    if (callee.action === 'acquire')
      hooks.add(module.addressOf(call.at), (hart) =>
        this.returns.expect(hart, call, callee.succeeded),
      );
  }

  private nestAt(place: Place, change: number): void {
    const { module, hooks } = this.context;
    hooks.add(module.addressOf(place), (hart) => this.nest(hart, change));
  }

  private nest(hart: Hart, change: number): void {
    const task = currentTask(hart);
    const depth = (this.depths.get(task) ?? 0) + change;
    if (depth > 0) this.depths.set(task, depth);
    else this.depths.delete(task);
  }

  private check(hart: Hart, { code, register }: Mark, site: CallSite): void {
    const { machine, facts } = this.context;
    const task = currentTask(hart);
    const kind = code & ~COUNT_IS_COMPLETE;
    if (kind === RcuMark.plainWalk) {
      const owner = hart.x(register) - facts.tasksOffset;
      if (owner !== facts.initTask && owner !== task) return;
    }
    if (this.depths.has(task) || !hasInterruptsOn(hart) || this.reporter.hasReported(site)) return;
    const memory = new KernelMemory(machine, hart);
    if (preemptCountOn(hart, memory) !== 0) return;

    const read = READS.get(kind)!;
    // The driver's own data needs no read lock under the updater's lock, nor with no updater about.
    if (read !== 'task list') {
      if (this.contexts.phase(memory)) return;
      if (this.tracker.heldBy(memory.int(task + facts.pidOffset)).length > 0) return;
    }
    if (!(code & COUNT_IS_COMPLETE) && !UNLOCKED_CALLERS.test(this.callerOn(hart, memory))) return;
    this.reporter.report(hart, site, (backtrace) => describeUnlockedRead(read, backtrace));
  }

  /** The innermost kernel function on the stack. A mark makes its function save `ra`. */
  private callerOn(hart: Hart, memory: KernelMemory): string {
    const { module, facts } = this.context;
    let frame = hart.x(Register.s0);
    for (let depth = 0; depth < MAX_FRAMES; depth++) {
      const returnsTo = memory.pointer(frame - POINTER_SIZE);
      if (!module.hasCodeAt(returnsTo)) return functionAt(facts, returnsTo - 1) ?? '';
      frame = memory.pointer(frame - 2 * POINTER_SIZE);
    }
    return '';
  }
}
