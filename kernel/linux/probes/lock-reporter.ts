import type { Hart } from '../../../machine/hart.js';
import type { CallSite } from '../../guest/driver.js';
import { type Fault, lineOf } from '../../guest/fault.js';
import { snapshotMap, type Undo } from '../../observe/snapshot.js';
import { KernelMemory } from './kernel-memory.js';
import type { ProbeContext } from './probe.js';
import { registersOf, Unwinder } from './unwinder.js';

/** Reports each misuse of a lock or of RCU once, with the driver's calls that led to it. */
export class LockReporter {
  private readonly seen = new Map<unknown, true>();

  constructor(private readonly context: ProbeContext) {}

  /** For a fault at `site`, where the hart is. Faults with the same `subject` count as one. */
  report(
    hart: Hart,
    site: CallSite,
    describe: (backtrace: readonly CallSite[]) => Fault,
    subject: unknown = site,
  ): void {
    if (this.isNew(subject)) this.send(describe(this.backtrace(hart, site)));
  }

  /** For a fault that has only its innermost site, which need not be the one that the hart is at. */
  pass(hart: Hart, site: CallSite, fault: Fault): void {
    if (!this.isNew(fault)) return;
    const isHere = fault.backtrace[0] === site;
    this.send(isHere ? { ...fault, backtrace: this.backtrace(hart, site) } : fault);
  }

  hasReported(subject: unknown): boolean {
    return this.seen.has(subject);
  }

  snapshot(): Undo {
    return snapshotMap(this.seen);
  }

  private isNew(subject: unknown): boolean {
    return !this.seen.has(subject) && Boolean(this.seen.set(subject, true));
  }

  /** One line may have several sites, such as the copies of an inlined function or a walk's marks. */
  private send(fault: Fault): void {
    const at = lineOf(fault);
    const what = fault.kind === 'rcu' ? fault.kind : fault.message;
    if (this.isNew(`${at?.file}:${at?.line} ${what}`)) this.context.report(fault);
  }

  /** The hart is at a call, at a mark, or where a call has just returned to. */
  private backtrace(hart: Hart, site: CallSite): CallSite[] {
    const { machine, facts, module } = this.context;
    const registers = registersOf(hart);
    const pc = registers.pc === registers.ra ? registers.pc - 1 : registers.pc;
    const unwinder = new Unwinder(new KernelMemory(machine, hart), facts, module);
    const { backtrace } = unwinder.stackOf({ ...registers, pc });
    // The function that made a tail call has left the stack.
    const [top] = backtrace;
    const isOnTop = top?.function === site.function && top.at?.line === site.at?.line;
    return isOnTop ? [...backtrace] : [site, ...backtrace];
  }
}
