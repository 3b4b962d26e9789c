import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Fault } from '../../fault.js';
import type { Nanoseconds } from '../../guest.js';
import { blameForMemory } from '../../holdings.js';
import type { KernelLog } from '../../kernel-log.js';
import type { KernelFacts } from './kernel-facts.js';
import { KernelMemory } from './kernel-memory.js';
import { addressOf } from './kernel-symbols.js';
import type { Attachment, ModuleWatcher } from './module-watcher.js';
import { describeTrap } from './oops-cause.js';
import { contextOf, type DriverStack, trappedContext, Unwinder } from './unwinder.js';

/** How long the kernel may take to print its own report, before the fault is told without it. */
const PRINTING_TIME: Nanoseconds = 200e6;
/** The kernel's reason for a stack dump is among so many lines before it. */
const HEADLINE_LINES = 8;
const TRACE_LINE = /^\[<|^---\[ end/;
/** Lockdep's reports end with the first of these, and start with the second, many lines before. */
const LOCKDEP_END = 'stack backtrace:';
const LOCKDEP_HEADLINE = /^(?:WARNING|\[ BUG): (.*?)(?: \])?$/;
const UNTOLD = "one of the kernel's checks failed";
const PANIC_TEXT = /not syncing: (.*)/;
const WARN_TEXT = /\[ cut here \]-*\n(.*)/;

/** A hart that has entered one of the kernel's ways of complaining. */
interface Scene extends Attachment {
  readonly hart: Hart;
  readonly memory: KernelMemory;
  /** Of the hart, or of the trap whose `struct pt_regs` is given. */
  stack(regs?: number): DriverStack;
}

const inCallee = ({ callee }: DriverStack): string => (callee ? `, in ${callee}()` : '');

/** Hears of an oops, a panic, a warning or the end of memory, by hooks on where the kernel tells them. */
export class CrashProbe {
  /** A crash that the kernel is still printing. It is told afterwards, so that the log has it all. */
  private pending: { since: Nanoseconds; fault(): Fault } | undefined;
  /** By hart: the message of a `WARN` that has yet to reach `__warn`. */
  private readonly notes = new Map<number, () => string>();
  /** Blaming goes through every holding, and a driver may go on asking in a tight loop. */
  private hasRunOut = false;

  constructor(
    private readonly machine: Machine,
    facts: KernelFacts,
    modules: ModuleWatcher,
    private readonly log: KernelLog,
    private readonly report: (fault: Fault) => void,
  ) {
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
        handle({ ...latest, hart, memory, stack });
      });
    };
    on('die', (scene) => this.oops(scene));
    on('handle_bad_stack', (scene) => this.oops(scene, 'the kernel stack overflowed'));
    on('panic', (scene) => this.panic(scene));
    on('out_of_memory', (scene) => this.lacksMemory(scene, true));
    on('warn_alloc', (scene) => this.lacksMemory(scene, false));
    on('__warn_printk', (scene) =>
      this.notes.set(scene.hart.id, this.expectWords(scene, WARN_TEXT)),
    );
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
    this.notes.clear();
    this.pending = undefined;
  }

  private flush(): void {
    const fault = this.pending?.fault();
    this.pending = undefined;
    if (fault) this.report(fault);
  }

  /** The first argument is the `struct pt_regs` of the trap. */
  private oops({ hart, memory, module, stack }: Scene, cause?: string): void {
    const regs = hart.x(Register.a0);
    const trapped = stack(regs);
    const message = `Oops: ${cause ?? describeTrap(memory, regs, module) + inCallee(trapped)}`;
    const fault: Fault = { kind: 'oops', message, backtrace: trapped.backtrace };
    this.pending = { since: this.machine.now, fault: () => fault };
  }

  /**
   * For a function that prints by the format in its first argument. Gives a way to read that message
   * later from the log, which has the arguments filled in.
   */
  private expectWords({ hart, memory }: Scene, pattern: RegExp): () => string {
    const format = memory.string(hart.x(Register.a0)).trim();
    const before = this.log.recent.at(-1)!;
    return () => {
      const { recent } = this.log;
      const since = recent.slice(recent.indexOf(before) + 1).map(({ text }) => text);
      return pattern.exec(since.join('\n'))?.[1] ?? format;
    };
  }

  private panic(scene: Scene): void {
    const { backtrace } = scene.stack();
    const words = this.expectWords(scene, PANIC_TEXT);
    const fault = (): Fault => ({ kind: 'panic', message: `Kernel panic: ${words()}`, backtrace });
    this.pending = { since: this.machine.now, fault };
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
  private warn({ hart, stack }: Scene): void {
    const trapped = stack(hart.x(Register.a0 + 4));
    const said = this.notes.get(hart.id)?.();
    this.notes.delete(hart.id);
    this.warning(`${said ?? 'WARN_ON() was hit'}${inCallee(trapped)}`, trapped);
  }

  /** Checks such as `might_sleep` print their reason, and then dump the stack. */
  private dumpStack({ stack }: Scene): void {
    const here = stack();
    if (here.backtrace.length > 0 && here.callee?.startsWith('dump_stack')) return;
    const lines = this.log.recent.slice(-HEADLINE_LINES).map(({ text }) => text);
    // The console can lag, and then its last lines belong to an earlier dump.
    const fresh = lines.slice(lines.findLastIndex((text) => TRACE_LINE.test(text)) + 1);
    const said = fresh.includes(LOCKDEP_END)
      ? (this.lockdepHeadline() ?? UNTOLD)
      : (fresh.findLast((text) => text.startsWith('BUG: ')) ?? fresh.at(-1) ?? UNTOLD);
    // The kernel's own file and line, or the task's name and state, say nothing of the driver.
    const reason = said.replace(/^BUG: /, '').replace(/ at \S+:\d+$|: \S+\/\d+\/0x\w+$/, '');
    this.warning(reason + (here.backtrace.length > 0 ? inCallee(here) : ''), here);
  }

  private lockdepHeadline(): string | undefined {
    const line = this.log.recent.findLast(({ text }) => LOCKDEP_HEADLINE.test(text));
    return line?.text.replace(LOCKDEP_HEADLINE, '$1');
  }

  private warning(text: string, { backtrace }: DriverStack): void {
    this.report({ kind: 'warning', message: `Warning: ${text}`, backtrace });
  }
}
