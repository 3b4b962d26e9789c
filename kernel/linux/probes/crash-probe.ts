import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Fault } from '../../guest/fault.js';
import type { Nanoseconds } from '../../guest/index.js';
import type { KernelLog } from '../../observe/kernel-log.js';
import { blameForMemory } from '../../observe/resources.js';
import type { KernelFacts } from './kernel-facts.js';
import { KernelMemory } from './kernel-memory.js';
import { classify, headlineOf, type KernelMessage, warnTextOf } from './kernel-report.js';
import { addressOf } from './kernel-symbols.js';
import type { Attachment, ModuleWatcher } from './module-watcher.js';
import { describeTrap, isBug } from './oops-cause.js';
import { PrintkProbe } from './printk-probe.js';
import { registersOf, type DriverStack, trappedRegisters, Unwinder } from './unwinder.js';

/** How long the kernel may take to print its report, before the fault is reported without it. */
const PRINTING_TIME: Nanoseconds = 200e6;
const UNKNOWN_REASON = "one of the kernel's checks failed";
const PANIC_TEXT = /not syncing: (.*)/;
/** The functions of the kernel's checkers, which the driver's source does not call. */
const CHECKER = /^__(k?asan|ubsan|fortify|check_object)_|^(lockdep_rcu|debug_print|fortify)_/;

/** The state of a hart that has entered one of the kernel's error handlers, such as `die`. */
interface CrashContext extends Attachment {
  readonly hart: Hart;
  readonly memory: KernelMemory;
  /** Unwinds the hart's stack, or that of the trap whose `struct pt_regs` is given. */
  stack(regs?: number): DriverStack;
  /** Returns what the kernel has printed in this task, just now or since a time. See `PrintkProbe`. */
  takeMessages(since?: Nanoseconds): KernelMessage[];
}

const inCallee = ({ callee }: DriverStack): string =>
  callee && !CHECKER.test(callee) ? `, in ${callee}()` : '';

/**
 * Checkers also find flaws in the kernel's own code, such as a misaligned `struct module` at each load.
 * `isNamed` says whether one of the stacks in the report passes through the driver.
 */
function isKernelsOwn(
  reason: string,
  { backtrace, callee }: DriverStack,
  isNamed: boolean,
): boolean {
  const { kind } = classify(reason);
  if (kind === 'lock-order' || kind === 'rcu') return backtrace.length === 0 && !isNamed;
  if (!reason.startsWith('UBSAN') || callee?.startsWith('__ubsan')) return false;
  return backtrace.length === 0 || kind === 'warning';
}

/** Detects an oops, a panic, a warning or a lack of memory, by hooks on the kernel's handlers. */
export class CrashProbe {
  /** A crash that the kernel is still printing. It is reported afterwards, when the log is complete. */
  private pending: { since: Nanoseconds; fault(): Fault } | undefined;
  private readonly printk: PrintkProbe;
  /** A fortified function that has overflowed warns with the reason, and then calls `BUG()`. */
  private lastWarning: string | undefined;
  /** Finding the culprit goes through every resource, and a driver may retry in a tight loop. */
  private wasBlamedForMemory = false;

  constructor(
    private readonly machine: Machine,
    facts: KernelFacts,
    modules: ModuleWatcher,
    private readonly log: KernelLog,
    private readonly report: (fault: Fault) => void,
  ) {
    this.printk = new PrintkProbe(machine, facts, modules);
    const on = (name: string, handle: (context: CrashContext) => void): void => {
      const address = addressOf(facts, name);
      if (address === undefined) return;
      machine.hooks.add(address, (hart) => {
        const { latest } = modules;
        if (!latest || this.pending) return;
        const memory = new KernelMemory(machine, hart);
        const unwinder = new Unwinder(memory, facts, latest.module);
        const stack = (regs?: number): DriverStack =>
          unwinder.stackOf(regs ? trappedRegisters(memory, regs) : registersOf(hart));
        const task = hart.x(Register.tp);
        const takeMessages: CrashContext['takeMessages'] = (since) =>
          this.printk.take(task, latest.module, since);
        handle({ ...latest, hart, memory, stack, takeMessages });
      });
    };
    on('die', (context) => this.oops(context));
    on('handle_bad_stack', (context) => this.oops(context, 'the kernel stack overflowed'));
    on('panic', (context) => this.panic(context));
    on('out_of_memory', (context) => this.outOfMemory(context, true));
    on('warn_alloc', (context) => this.outOfMemory(context, false));
    on('__warn', (context) => this.warn(context));
    on('dump_stack_lvl', (context) => this.dumpStack(context));
    const printed = addressOf(facts, 'oops_exit');
    if (printed !== undefined) machine.hooks.add(printed, () => this.flush());
  }

  /** Whether the kernel is in the midst of crashing, so that nothing else it does means much. */
  get isCrashing(): boolean {
    return this.pending !== undefined;
  }

  /** To be called as the machine runs, and when it halts. */
  poll(): void {
    const { pending, machine } = this;
    if (pending && (machine.halted || machine.now - pending.since > PRINTING_TIME)) this.flush();
  }

  reset(): void {
    this.wasBlamedForMemory = false;
    this.printk.reset();
    this.lastWarning = undefined;
    this.pending = undefined;
  }

  private flush(): void {
    const fault = this.pending?.fault();
    this.pending = undefined;
    if (fault) this.report(fault);
  }

  /** The first argument is the `struct pt_regs` of the trap. */
  private oops({ hart, memory, module, stack, takeMessages }: CrashContext, cause?: string): void {
    const regs = hart.x(Register.a0);
    const trapped = stack(regs);
    const fortified = trapped.callee?.includes('fortify') ? this.lastWarning : undefined;
    // A check of the kernel's gives its reason before it calls `BUG()`.
    const reason =
      trapped.callee && isBug(memory, regs) && (headlineOf(takeMessages()) ?? fortified);
    // The crash is then only how the kernel stops the bug, which gets a report of its own.
    if (reason && reason !== fortified && classify(reason).kind !== 'warning')
      this.warning(reason, trapped);
    const words = reason || describeTrap(memory, regs, module);
    const message = `Oops: ${cause ?? words + inCallee(trapped)}`;
    const fault: Fault = { kind: 'oops', message, backtrace: trapped.backtrace };
    this.pending = { since: this.machine.now, fault: () => fault };
  }

  private panic({ stack, takeMessages }: CrashContext): void {
    const { backtrace } = stack();
    const since = this.machine.now;
    const fault = (): Fault => {
      const texts = [...this.log.recent, ...takeMessages(since)].map(({ text }) => text);
      const words =
        PANIC_TEXT.exec(texts.findLast((it) => PANIC_TEXT.test(it)) ?? '')?.[1] ?? UNKNOWN_REASON;
      return { kind: 'panic', message: `Kernel panic: ${words}`, backtrace };
    };
    this.pending = { since, fault };
  }

  /** For a small allocation the kernel is about to kill a process. A large one just fails. */
  private outOfMemory({ resources, stack }: CrashContext, willKill: boolean): void {
    if (this.wasBlamedForMemory) return;
    const { backtrace } = stack();
    const message = 'Out of memory: the kernel has none left for the driver';
    let fault = blameForMemory(resources.all(), this.machine.memory.ramSize, backtrace);
    if (willKill && backtrace.length > 0) fault ??= { kind: 'out-of-memory', message, backtrace };
    if (!fault) return;
    this.wasBlamedForMemory = true;
    this.report(fault);
  }

  /** `__warn(file, line, caller, taint, regs, args)`. */
  private warn({ hart, stack, takeMessages }: CrashContext): void {
    const trapped = stack(hart.x(Register.a0 + 4));
    this.lastWarning = warnTextOf(takeMessages());
    this.warning(`${this.lastWarning ?? 'WARN_ON() was hit'}${inCallee(trapped)}`, trapped);
  }

  /** Checks such as `might_sleep` print their reason, and then dump the stack. */
  private dumpStack({ module, stack, takeMessages }: CrashContext): void {
    const here = stack();
    if (here.backtrace.length > 0 && here.callee?.startsWith('dump_stack')) return;
    const messages = takeMessages();
    const reason = headlineOf(messages) ?? UNKNOWN_REASON;
    const isNamed = messages.some(({ text }) => text.includes(`[${module.file.name}]`));
    if (isKernelsOwn(reason, here, isNamed)) return;
    this.warning(reason + (here.backtrace.length > 0 ? inCallee(here) : ''), here);
  }

  private warning(text: string, { backtrace }: DriverStack): void {
    this.report({ ...classify(text), backtrace });
  }
}
