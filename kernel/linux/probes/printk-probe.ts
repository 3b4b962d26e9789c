import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { Machine } from '../../../machine/machine.js';
import type { Nanoseconds } from '../../guest/index.js';
import type { KernelFacts } from './kernel-facts.js';
import type { KernelMessage } from './kernel-report.js';
import { addressOf, functionAt } from './kernel-symbols.js';
import type { LoadedModule } from './loaded-module.js';
import type { ModuleWatcher } from './module-watcher.js';

const PRINTERS = [
  ...['_printk', '__dynamic_pr_debug', '__dynamic_dev_dbg'],
  ...'printk emerg alert crit err warn notice info'.split(' ').map((level) => `_dev_${level}`),
];
/** Where `printk` fills in a format. The first may be inlined into the second. */
const FORMATTERS = ['printk_sprint', 'vprintk_store'];
/** `KERN_ERR` and its kin. */
// eslint-disable-next-line no-control-regex
const LEVEL = /^(\x01[0-7c])+/;
const KERN_CONT = '\x01c';
const LONGEST_MESSAGE = 1024;
/** Lockdep's reports have a few hundred lines. */
const KEPT_MESSAGES = 1000;
/** The lines of one report follow each other more closely than this. */
const LONGEST_PAUSE: Nanoseconds = 20e6;

interface PrintedMessage extends KernelMessage {
  readonly task: number;
  readonly time: Nanoseconds;
  readonly module: LoadedModule;
}

/**
 * Records the kernel's messages where they are formatted. The log cannot stand in for that: its
 * console may lag, it mixes the lines of all harts, and it holds back a line that has no newline.
 */
export class PrintkProbe {
  private printed: PrintedMessage[] = [];
  /** By task: the call that is under way. */
  private readonly calls = new Map<number, { from: number; isDrivers: boolean }>();
  /** By task: where its message is being formatted. */
  private readonly buffers = new Map<number, number>();
  /** The tasks whose latest message is the driver's. */
  private readonly printsForDriver = new Set<number>();

  constructor(
    private readonly machine: Machine,
    private readonly facts: KernelFacts,
    modules: ModuleWatcher,
  ) {
    const on = (
      address: number | undefined,
      hook: (hart: Hart, task: number, module: LoadedModule) => void,
    ): void => {
      if (address === undefined) return;
      machine.hooks.add(address, (hart) => {
        if (modules.latest) hook(hart, hart.x(Register.tp), modules.latest.module);
      });
    };

    for (const name of PRINTERS) {
      on(addressOf(facts, name), (hart, task, module) => {
        const from = hart.x(Register.ra);
        if (!this.calls.get(task)?.isDrivers)
          this.calls.set(task, { from, isDrivers: module.hasCodeAt(from) });
      });
    }

    const isFormatter = new Map<number, boolean>();
    on(addressOf(facts, 'vscnprintf'), (hart, task) => {
      const from = hart.x(Register.ra);
      if (!isFormatter.has(from)) {
        isFormatter.set(from, FORMATTERS.includes(functionAt(facts, from) ?? ''));
        if (isFormatter.get(from)) on(from, (...returned) => this.record(...returned));
      }
      if (isFormatter.get(from)) this.buffers.set(task, hart.x(Register.a0));
    });

    // Linux shows a line without a newline only when the next one begins, in case `pr_cont` adds to
    // it. For a driver that never does so, the line is finished at once.
    const finalCommit = addressOf(facts, 'prb_final_commit');
    on(finalCommit && addressOf(facts, 'prb_commit'), (hart, task, module) => {
      if (this.printsForDriver.delete(task) && !module.hasStringStarting(KERN_CONT))
        hart.jump(BigInt.asUintN(64, BigInt(finalCommit!)));
    });
  }

  /**
   * Returns what the kernel printed in a task while this module was the latest. Without `since`, that
   * is the last messages that came with no pause between them. Each is returned only once.
   */
  take(task: number, module: LoadedModule, since?: Nanoseconds): KernelMessage[] {
    const own = this.printed.filter((each) => each.task === task && each.module === module);
    this.printed = this.printed.filter((each) => each.task !== task);
    if (since !== undefined) return own.filter(({ time }) => time >= since);
    const pause = own.findLastIndex(
      ({ time }, index) => (own[index + 1]?.time ?? this.machine.now) - time > LONGEST_PAUSE,
    );
    return own.slice(pause + 1);
  }

  reset(): void {
    this.printed = [];
    for (const state of [this.calls, this.buffers, this.printsForDriver]) state.clear();
  }

  private record(hart: Hart, task: number, module: LoadedModule): void {
    const [buffer, call] = [this.buffers.get(task), this.calls.get(task)];
    if (buffer === undefined) return;
    for (const state of [this.calls, this.buffers, this.printsForDriver]) state.delete(task);
    if (call?.isDrivers) return void this.printsForDriver.add(task);

    const whole = this.machine.virtualMemory.readString(hart, buffer, LONGEST_MESSAGE);
    const text = whole.replace(LEVEL, '');
    const index = whole.startsWith(KERN_CONT)
      ? this.printed.findLastIndex((each) => each.task === task)
      : -1;
    const begun = this.printed[index];
    const time = this.machine.now;
    if (begun && !begun.text.endsWith('\n')) {
      this.printed[index] = { ...begun, text: begun.text + text, time };
      return;
    }
    const printer = call && functionAt(this.facts, call.from);
    if (this.printed.push({ text, printer, task, time, module }) >= 2 * KEPT_MESSAGES)
      this.printed = this.printed.slice(-KEPT_MESSAGES);
  }
}
