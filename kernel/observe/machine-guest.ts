import type { Hart } from '../../machine/hart.js';
import type { Machine } from '../../machine/machine.js';
import type { CallSite, ModuleImage } from '../guest/driver.js';
import type { Fault, Leak } from '../guest/fault.js';
import {
  type Checkpoint,
  type CpuTimes,
  type FallibleCall,
  type Guest,
  GuestError,
  type Job,
  type LockStatistics,
  type LogLine,
  type Nanoseconds,
  type Pace,
  type RunOptions,
} from '../guest/index.js';
import type { Program } from '../guest/program.js';
import type { ClientSpec, Harness } from '../guest/schedule.js';
import { DEFAULT_HANG_AFTER, HANG_ADVICE, overdueAfter, WaitError } from '../guest/waits.js';
import { Bridge, type Doorbell } from '../user/bridge/bridge.js';
import type { GuestJob } from '../user/bridge/guest-job.js';
import { insmod, rmmod } from '../user/modules.js';
import { attempt, SystemCallError } from '../user/system-calls.js';
import { Coverage } from './coverage.js';
import { FaultWatch } from './fault-watch.js';
import { KernelLog } from './kernel-log.js';
import type { LockTracker } from './lock-tracker.js';
import { explainLoadFailure, explainUnloadFailure } from './module-failures.js';
import { Pacer } from './pacer.js';
import { ClientHarness } from './schedule/harness.js';
import type { StepSink, StepSource } from './schedule/step-source.js';
import { findWaiter, type TaskInDriver } from './stalls.js';

/** The machine counts cycles in doubles, which stop being exact soon after this. */
const LAST_DAY = 1000;
const END_OF_TIME: Nanoseconds = LAST_DAY * 86_400e9;

/** What both kernels' guests share: running jobs, loading modules, the log and finding faults. */
export abstract class MachineGuest implements Guest {
  abstract readonly title: string;
  abstract readonly release: string;
  stopped: string | undefined;
  shouldFail?: (call: FallibleCall) => boolean;
  readonly coverage = new Coverage();
  readonly log = new KernelLog();
  readonly pacer: Pacer;
  protected readonly bridge: Bridge;
  protected readonly faults = new FaultWatch(this);
  /** The jobs that a `run` waits for. */
  private readonly awaited = new Set<GuestJob>();
  private chosenHangAfter: Nanoseconds | undefined;
  private disposed = false;

  constructor(
    readonly machine: Machine,
    doorbell: Doorbell,
  ) {
    this.bridge = new Bridge(machine, doorbell);
    this.pacer = new Pacer(
      machine,
      () => this.stop(this.haltReason()),
      () => this.poll(),
    );
    this.bridge.onBroken = (reason) => this.stop(reason);
    this.bridge.onProgress = () => this.pacer.yield();
  }

  abstract leaks(): Promise<Leak[]>;
  abstract checkpoint(): Promise<Checkpoint>;
  /** Tracks the locks of the driver that is loaded. */
  abstract get lockTracker(): LockTracker | undefined;
  abstract tasksInDriver(): TaskInDriver[];
  /** The task that has this hart, if it is in the driver. */
  abstract taskOn(hart: Hart): TaskInDriver | undefined;
  /** For the schedule search: keeps the calling process from waiting for any hart but this one. */
  abstract pin(hart: number): Program<void>;
  /** Saves everything but the host's generators, if the kernel can do so while jobs run. */
  abstract snapshot(): Checkpoint | undefined;
  abstract reportStepsTo(sink: StepSink): StepSource;
  /** Gets ready to observe a module, and gives the bytes to hand to `init_module`. */
  protected abstract prepareModule(module: ModuleImage): Uint8Array;
  /** Says what to do when the kernel has refused a module before running it. */
  protected loadAdvice?(module: ModuleImage, log: readonly LogLine[]): string[];
  /** Why the kernel halted the machine. */
  protected abstract haltReason(): string;

  get pace(): Pace {
    return this.pacer.pace;
  }

  set pace(pace: Pace) {
    this.pacer.pace = pace;
  }

  get hangAfter(): Nanoseconds {
    return this.chosenHangAfter ?? DEFAULT_HANG_AFTER;
  }

  set hangAfter(time: Nanoseconds) {
    this.chosenHangAfter = time;
  }

  get isHangAfterChosen(): boolean {
    return this.chosenHangAfter !== undefined;
  }

  now(): Nanoseconds {
    return this.machine.now;
  }

  async run<Result>(
    program: Program<Result>,
    { timeout = overdueAfter(this), mayWait }: RunOptions = {},
  ): Promise<Result> {
    const job = this.bridge.start(program);
    this.awaited.add(job as GuestJob);
    const deadline = Math.min(this.now() + timeout, END_OF_TIME);
    await this.pacer.runUntil(() => job.settled, deadline);
    const wait = mayWait && !job.settled ? this.waitInDriver() : undefined;
    const fault = job.settled || wait ? undefined : this.diagnose();
    if (fault) this.faults.report(fault);
    this.awaited.delete(job as GuestJob);
    if (job.settled) return job.result;
    this.bridge.kill(job);
    if (wait) throw wait;
    const advice = timeout >= overdueAfter(this) ? `. ${HANG_ADVICE}` : '';
    const limit =
      deadline < END_OF_TIME
        ? `within ${timeout / 1e9} s of guest time${advice}`
        : `before the guest's clock ended, at ${LAST_DAY} days`;
    throw new GuestError('timeout', `A guest process did not finish ${limit}`);
  }

  start<Result>(program: Program<Result>): Job<Result> {
    const job = this.bridge.start(program);
    this.pacer.wake();
    return {
      result: job.result,
      kill: () => {
        this.bridge.kill(job);
        this.pacer.wake();
      },
    };
  }

  async load(module: ModuleImage): Promise<void> {
    this.faults.hasFaulted = false;
    const lines: LogLine[] = [];
    const stopListening = this.log.listen((line) => lines.push(line));
    try {
      const bytes = this.prepareModule(module);
      const error = await this.run(attempt(insmod(module.name, bytes, module.parameters)));
      if (error instanceof SystemCallError)
        throw explainLoadFailure(module.name, error, lines, this.loadAdvice?.(module, lines));
    } finally {
      stopListening();
    }
  }

  async unload(name: string): Promise<void> {
    const error = await this.run(attempt(rmmod(name)));
    if (error instanceof SystemCallError) throw explainUnloadFailure(name, error);
  }

  cpuTimes(): CpuTimes[] {
    return this.machine.harts.map((hart) => {
      const { user, supervisor, idle } = this.machine.timesOf(hart);
      return { user, kernel: supervisor, idle, online: hart.status !== 'stopped' };
    });
  }

  locks(): LockStatistics[] {
    return this.lockTracker?.statistics() ?? [];
  }

  onLog(listener: (line: LogLine) => void): () => void {
    this.log.recent.forEach((line) => listener(line));
    return this.log.listen(listener);
  }

  onFault(listener: (fault: Fault) => void): () => void {
    return this.faults.listen(listener);
  }

  diagnose(): Fault | undefined {
    return this.faults.diagnose();
  }

  /** Says where a process waits, if all those in the driver only wait for an event such as new data. */
  waitInDriver(): WaitError | undefined {
    const task = this.lockTracker && findWaiter(this.lockTracker, this.tasksInDriver());
    return task && new WaitError(task.pid, task.backtrace);
  }

  functionsNotRun(): CallSite[] {
    return this.coverage.notRun();
  }

  harness(spec: ClientSpec): Harness {
    return new ClientHarness(this, spec);
  }

  /** Makes every pending `run` reject. */
  failAwaited(error: GuestError): void {
    for (const job of this.awaited) {
      this.bridge.kill(job);
      job.fail(error);
    }
    this.pacer.yield();
  }

  dispose(): void {
    this.disposed = true;
    this.pacer.dispose();
    this.stop('The guest was shut down');
  }

  /** Runs until no job is left and the bridge sleeps, which is when it can be saved. */
  protected async runUntilIdle(): Promise<void> {
    await this.pacer.runUntil(() => this.bridge.isIdle, this.now() + overdueAfter(this));
    if (!this.bridge.isIdle) throw new GuestError('timeout', 'The guest did not become idle');
  }

  /** Call this after the machine has been restored. It throws after `dispose`. */
  protected resumeAfterRestore(): void {
    if (this.disposed) throw new GuestError('stopped', 'The guest was shut down');
    this.stopped = undefined;
    this.faults.restart();
    this.pacer.restart();
  }

  /** Called each time the machine has run a little. */
  protected poll(): void {
    if (!this.faults.hasFaulted || this.awaited.size > 0) this.faults.poll();
  }

  protected stop(reason: string): void {
    this.stopped ??= reason;
    this.bridge.failAll(new GuestError('stopped', this.stopped));
  }
}
