import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Fault } from '../../guest/fault.js';
import type { Nanoseconds } from '../../guest/index.js';
import { blameForMemory } from '../../observe/holdings.js';
import type { KernelLog } from '../../observe/kernel-log.js';
import type { KernelFacts } from './kernel-facts.js';
import { KernelMemory } from './kernel-memory.js';
import { headlineOf, type KernelMessage, warnTextOf } from './kernel-report.js';
import { addressOf } from './kernel-symbols.js';
import type { Attachment, ModuleWatcher } from './module-watcher.js';
import { describeTrap, isBug } from './oops-cause.js';
import { PrintkProbe } from './printk-probe.js';
import { contextOf, type DriverStack, trappedContext, Unwinder } from './unwinder.js';

/** How long the kernel may take to print its own report, before the fault is told without it. */
const PRINTING_TIME: Nanoseconds = 200e6;
const UNTOLD = "one of the kernel's checks failed";
const PANIC_TEXT = /not syncing: (.*)/;

/** A hart that has entered one of the kernel's ways of complaining. */
interface Scene extends Attachment {
  readonly hart: Hart;
  readonly memory: KernelMemory;
  /** Of the hart, or of the trap whose `struct pt_regs` is given. */
  stack(regs?: number): DriverStack;
  /** What the kernel has just said in this task, or else since a time. Each message is given once. */
  said(since?: Nanoseconds): KernelMessage[];
}

const inCallee = ({ callee }: DriverStack): string => (callee ? `, in ${callee}()` : '');

/** Hears of an oops, a panic, a warning or the end of memory, by hooks on where the kernel tells them. */
export class CrashProbe {
  /** A crash that the kernel is still printing. It is told afterwards, so that the log has it all. */
  private pending: { since: Nanoseconds; fault(): Fault } | undefined;
  private readonly printk: PrintkProbe;
  /** A fortified function that has overflowed warns with the reason, and then calls `BUG()`. */
  private lastWarning: string | undefined;
  /** Blaming goes through every holding, and a driver may go on asking in a tight loop. */
  private hasRunOut = false;

  constructor(
    private readonly machine: Machine,
    facts: KernelFacts,
    modules: ModuleWatcher,
    private readonly log: KernelLog,
    private readonly report: (fault: Fault) => void,
  ) {
    this.printk = new PrintkProbe(machine, facts, modules);
    const on = (name: string, handle: (scene: Scene) => void): void => {
      const address = addressOf(facts, name);
      if (address === undefined) return;
      machine.hooks.add(address, (hart) => {
        const { latest } = modules;
        if (!latest || this.pending) return;
        const memory = new KernelMemory(machine, hart);
        const unwinder = new Unwinder(memory, facts, latest.module);
        const stack = (regs?: number): DriverStack =>
          unwinder.stackOf(regs ? trappedContext(memory, regs) : contextOf(hart));
        const task = hart.x(Register.tp);
        const said: Scene['said'] = (since) => this.printk.take(task, latest.module, since);
        handle({ ...latest, hart, memory, stack, said });
      });
    };
    on('die', (scene) => this.oops(scene));
    on('handle_bad_stack', (scene) => this.oops(scene, 'the kernel stack overflowed'));
    on('panic', (scene) => this.panic(scene));
    on('out_of_memory', (scene) => this.lacksMemory(scene, true));
    on('warn_alloc', (scene) => this.lacksMemory(scene, false));
    on('__warn', (scene) => this.warn(scene));
    on('dump_stack_lvl', (scene) => this.dumpStack(scene));
    const printed = addressOf(facts, 'oops_exit');
    if (printed !== undefined) machine.hooks.add(printed, () => this.flush());
  }

  /** Whether the kernel is in the midst of crashing, so that nothing else it does means much. */
  get isCrashing(): boolean {
    return this.pending !== undefined;
  }

  /** To be called as the machine runs, and when it halts. */
  look(): void {
    const { pending, machine } = this;
    if (pending && (machine.halted || machine.now - pending.since > PRINTING_TIME)) this.flush();
  }

  forget(): void {
    this.hasRunOut = false;
    this.printk.forget();
    this.lastWarning = undefined;
    this.pending = undefined;
  }

  private flush(): void {
    const fault = this.pending?.fault();
    this.pending = undefined;
    if (fault) this.report(fault);
  }

  /** The first argument is the `struct pt_regs` of the trap. */
  private oops({ hart, memory, module, stack, said }: Scene, cause?: string): void {
    const regs = hart.x(Register.a0);
    const trapped = stack(regs);
    const fortified = trapped.callee?.includes('fortify') ? this.lastWarning : undefined;
    // A check of the kernel's gives its reason before it calls `BUG()`.
    const reason = trapped.callee && isBug(memory, regs) && (headlineOf(said()) ?? fortified);
    const words = reason || describeTrap(memory, regs, module);
    const message = `Oops: ${cause ?? words + inCallee(trapped)}`;
    const fault: Fault = { kind: 'oops', message, backtrace: trapped.backtrace };
    this.pending = { since: this.machine.now, fault: () => fault };
  }

  private panic({ stack, said }: Scene): void {
    const { backtrace } = stack();
    const since = this.machine.now;
    const fault = (): Fault => {
      const texts = [...this.log.recent, ...said(since)].map(({ text }) => text);
      const words =
        PANIC_TEXT.exec(texts.findLast((it) => PANIC_TEXT.test(it)) ?? '')?.[1] ?? UNTOLD;
      return { kind: 'panic', message: `Kernel panic: ${words}`, backtrace };
    };
    this.pending = { since, fault };
  }

  /** For a small allocation the kernel is about to kill a process. A large one just fails. */
  private lacksMemory({ resources, stack }: Scene, willKill: boolean): void {
    if (this.hasRunOut) return;
    const { backtrace } = stack();
    const message = 'Out of memory: the kernel has none left for the driver';
    let fault = blameForMemory(resources.holdings(), this.machine.memory.ramSize, backtrace);
    if (willKill && backtrace.length > 0) fault ??= { kind: 'out-of-memory', message, backtrace };
    if (!fault) return;
    this.hasRunOut = true;
    this.report(fault);
  }

  /** `__warn(file, line, caller, taint, regs, args)`. */
  private warn({ hart, stack, said }: Scene): void {
    const trapped = stack(hart.x(Register.a0 + 4));
    this.lastWarning = warnTextOf(said());
    this.warning(`${this.lastWarning ?? 'WARN_ON() was hit'}${inCallee(trapped)}`, trapped);
  }

  /** Checks such as `might_sleep` print their reason, and then dump the stack. */
  private dumpStack({ stack, said }: Scene): void {
    const here = stack();
    if (here.backtrace.length > 0 && here.callee?.startsWith('dump_stack')) return;
    const reason = headlineOf(said()) ?? UNTOLD;
    this.warning(reason + (here.backtrace.length > 0 ? inCallee(here) : ''), here);
  }

  private warning(text: string, { backtrace }: DriverStack): void {
    this.report({ kind: 'warning', message: `Warning: ${text}`, backtrace });
  }
}
