/** One call from the kernel into a driver, such as one `read`. */
import { inspect } from 'node:util';
import type { CallSite } from '../../guest/driver.js';
import { type Fault, placeOf } from '../../guest/fault.js';
import { HANG_ADVICE, overdueAfter } from '../../guest/waits.js';
import { type Resource, resourceOf } from '../../observe/resources.js';
import { Cost } from '../costs.js';
import type { Kernel } from '../kernel.js';
import type { Task } from '../process/task.js';
import type { Work } from '../work.js';
import { DriverBug, Oops } from './faults.js';
import type { Module } from './module.js';
import { siteOfError } from './source-file.js';
import { Watchdog } from './watchdog.js';

const HEADLINES = { oops: 'Oops', hang: 'Hang' } as const;
const LONGEST_MESSAGE = 600;
const NOWHERE: CallSite = { function: 'the kernel' };

/** What a kernel function or an `async` function gives. Nothing happens until it is awaited. */
export class DeferredCall {
  constructor(
    readonly name: string,
    readonly work: Work<unknown>,
    /** Where the function starts, if it is the driver's. */
    readonly site?: CallSite,
  ) {}
}

/** A value of the driver's, for a message. It runs none of the driver's code. */
export const show = (value: unknown): string =>
  inspect(value, { customInspect: false, depth: 0, maxArrayLength: 4, breakLength: Infinity });

function explain(error: unknown): string {
  if (error instanceof DriverBug) return error.message;
  return error instanceof Error ? `${error.name}: ${error.message}` : `uncaught ${show(error)}`;
}

export class DriverCall {
  readonly kernel: Kernel;
  readonly watchdog: Watchdog;
  /** The lines that are in an `await`, the outermost first. */
  readonly awaits: CallSite[] = [];
  /** The line that the driver was last known to be on. */
  last: CallSite = NOWHERE;
  /** A call that has been made but not awaited yet. */
  pending: DeferredCall | undefined;
  /** The kernel function that it called last. */
  callee = '';
  /** In a `read`, the addresses of the process's buffer. */
  readBuffer: { readonly start: number; readonly end: number } | undefined;
  /** Whether a wait was made to fail, so that a signal must seem to be pending. */
  isInterrupted = false;
  /** Called whenever the driver offers its CPU to others. */
  onYield: (() => void) | undefined;
  /** Cycles of the driver's own steps that have not been charged yet. */
  unchargedCycles = 0;
  /** Once it is set, every step throws, so that the driver's `catch` cannot carry on. */
  private fatal: Fault | undefined;
  private thrown: { error: unknown; fault: Fault } | undefined;

  constructor(
    readonly task: Task,
    readonly module: Module,
    /** Such as `read` or `init function`. */
    readonly purpose: string,
  ) {
    this.kernel = task.kernel;
    this.watchdog = new Watchdog(overdueAfter(this.kernel.guest, 1));
  }

  /** The line that called the kernel function that is running. */
  get site(): CallSite {
    return this.awaits.at(-1) ?? this.last;
  }

  backtrace(top = this.site): CallSite[] {
    const callers = this.awaits.toReversed();
    return top === callers[0] || top === NOWHERE ? callers : [top, ...callers];
  }

  /** Counts steps against the watchdog. */
  step(steps = 1): void {
    if (this.fatal) throw new DriverBug(this.fatal.message);
    this.unchargedCycles += Cost.driverStep;
    if (this.watchdog.allows(steps)) return;
    const bug = new DriverBug(
      `endless loop in the driver's ${this.purpose}. ${HANG_ADVICE}`,
      'hang',
    );
    this.die(bug, this.watchdog.endlessLoop ?? this.last);
  }

  /** Returns the cycles that have not been charged yet. The caller must yield them. */
  takeCycles(): number {
    const { unchargedCycles } = this;
    this.unchargedCycles = 0;
    this.watchdog.notePause();
    return unchargedCycles;
  }

  /** Ends the call with an error that the driver cannot catch. */
  die(error: unknown, top = this.site): never {
    this.fatal ??= this.faultOf(error, top);
    throw error;
  }

  /** Notes where an exception came from, before it unwinds further. The driver may yet catch it. */
  noteThrown(error: unknown): Fault {
    if (!this.thrown || !Object.is(this.thrown.error, error)) {
      const top = siteOfError(error, this.module.files) ?? this.last;
      this.thrown = { error, fault: this.faultOf(error, top) };
    }
    return this.thrown.fault;
  }

  checkAwaited(site: CallSite): void {
    this.last = site;
    if (!this.pending) return;
    this.die(new DriverBug(`${this.pending.name}() was called without await`), site);
  }

  warn(message: string): void {
    const { site, module } = this;
    if (module.warned.has(site)) return;
    module.warned.add(site);
    this.kernel.log.print('warning', `WARNING: ${message}, at ${placeOf(site)}`);
    const backtrace = this.backtrace();
    this.kernel.faults.listener({ kind: 'warning', message: `Warning: ${message}`, backtrace });
  }

  /** Whether the kernel function that is running, which is one that may fail, is to do so. */
  shouldFail(): boolean {
    const { module, kernel, callee, site } = this;
    return module.sanitizer !== undefined && kernel.shouldFail({ function: callee, site });
  }

  /** For the start of any function that may sleep, whether or not it will this time. */
  mightSleep(): void {
    if (this.task.atomicDepth === 0) return;
    this.warn('a function that may sleep was called under a spinlock or rcu_read_lock');
  }

  /** `what` is the size of memory, and the description of anything else. */
  hold(thing: object, kind: Resource['kind'], what: number | string): void {
    this.module.resources.set(thing, resourceOf(kind, what, this.site));
  }

  /** Runs a function of the driver to its end. Whatever goes wrong in it is an `Oops`. */
  *run(start: () => unknown): Work<unknown> {
    const { task } = this;
    task.driverCall = this;
    try {
      const result = yield* this.complete(start);
      if (task.atomicDepth > 0)
        this.warn(`${this.purpose} returned with a spinlock or rcu_read_lock held`);
      yield this.takeCycles();
      return result;
    } catch (error) {
      this.kernel.faults.report(task, this.fatal ?? this.noteThrown(error));
      throw new Oops();
    } finally {
      task.driverCall = undefined;
      task.atomicDepth = 0;
    }
  }

  /** Like `run`, for a function that must give a whole number. */
  *runForStatus(start: () => unknown): Work<number> {
    const result = yield* this.run(start);
    if (Number.isSafeInteger(result)) return result as number;
    const message = `the driver's ${this.purpose} returned ${show(result)}; it must return a whole number, such as 0 or -EINVAL`;
    this.kernel.faults.report(this.task, this.faultOf(new DriverBug(message), this.last));
    throw new Oops();
  }

  private *complete(start: () => unknown): Work<unknown> {
    if (this.module.isGone) {
      throw new DriverBug(
        `${this.purpose} of ${this.module.name} was called after rmmod. Set owner: THIS_MODULE, and remove the device in the exit function`,
      );
    }
    let result = start();
    if (result instanceof DeferredCall) {
      const { work, site } = result;
      this.pending = undefined;
      result = yield* work;
      this.last = site ?? this.last;
    }
    this.checkAwaited(this.last);
    this.step();
    return result;
  }

  private faultOf(error: unknown, top: CallSite): Fault {
    const kind = error instanceof DriverBug ? error.kind : 'oops';
    const text = explain(error)
      .slice(0, LONGEST_MESSAGE)
      .replace(/\s*\n\s*/g, ' ');
    const backtrace = this.backtrace(top);
    return { kind, message: `${HEADLINES[kind]}: ${text}`, backtrace };
  }
}
