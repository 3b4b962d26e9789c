import type { Hart } from '../../machine/hart.js';
import type { Machine, Snapshot } from '../../machine/machine.js';
import { MAJOR, MINOR } from '../drivers/api/fs.js';
import type { ModuleImage } from '../guest/driver.js';
import type { Leak } from '../guest/fault.js';
import {
  type Checkpoint,
  type DeviceRange,
  GuestError,
  type Job,
  type RunOptions,
} from '../guest/index.js';
import type { Program } from '../guest/program.js';
import type { BoardRevision } from '../observe/board-revision.js';
import type { LockTracker } from '../observe/lock-tracker.js';
import { MachineGuest } from '../observe/machine-guest.js';
import { leaksOf } from '../observe/resources.js';
import type { StepSink, StepSource } from '../observe/schedule/step-source.js';
import type { TaskInDriver } from '../observe/stalls.js';
import { stubExecutable } from '../user/bridge/stub.js';
import { DOORBELL_PATH } from './devices/standard-devices.js';
import { type JournalEntry, Journal, replay } from './journal.js';
import { Kernel } from './kernel.js';
import { StepReporter } from './modules/step-reporter.js';
import type { Task } from './process/task.js';

/** The TypeScript kernel, behind the interface that it shares with Linux. */
export class BuiltinGuest extends MachineGuest {
  readonly title = 'Built-in kernel';
  private kernel!: Kernel;
  private journal = new Journal();
  /** The machine before any kernel ran on it. */
  private readonly powerOn: Snapshot;

  /** `prepare` returns the program that process 1 runs before any other process starts. */
  constructor(
    machine: Machine,
    private readonly revision: BoardRevision,
    private readonly prepare: () => Program<void>,
  ) {
    super(machine, { path: DOORBELL_PATH, ring: () => this.kernel.doorbell.ring() });
    this.powerOn = machine.snapshot();
  }

  get release(): string {
    return this.kernel.names.release;
  }

  async boot(): Promise<void> {
    this.kernel = new Kernel(this.machine, this.revision, this);
    this.listen();
    await this.startKernel();
  }

  override async run<Result>(program: Program<Result>, options?: RunOptions): Promise<Result> {
    const { journal } = this;
    if (this.bridge.hasJobs) journal.abandon();
    try {
      return await super.run(journal.record(program), options);
    } catch (error) {
      if (error instanceof GuestError) journal.abandon();
      throw error;
    }
  }

  override start<Result>(program: Program<Result>): Job<Result> {
    this.journal.abandon();
    return super.start(program);
  }

  async checkpoint(): Promise<Checkpoint> {
    const entries = this.journal.entries?.slice();
    if (!entries) {
      throw new Error(
        'The built-in kernel has checkpoints only after jobs that ran one at a time, to their end',
      );
    }
    await this.runUntilIdle();
    return { restore: () => this.replay(entries), release() {} };
  }

  async leaks(): Promise<Leak[]> {
    return leaksOf(this.kernel.modules.newest?.resources.values() ?? []);
  }

  deviceRanges(): DeviceRange[] {
    return [...this.kernel.charDevices.connections].map(({ first, count }) => ({
      major: MAJOR(first),
      minor: MINOR(first),
      count,
    }));
  }

  get lockTracker(): LockTracker | undefined {
    return this.kernel.modules.loaded.at(-1)?.lockTracker;
  }

  tasksInDriver(): TaskInDriver[] {
    return this.kernel.tasks.all.flatMap((task) => this.locate(task) ?? []);
  }

  taskOn(hart: Hart): TaskInDriver | undefined {
    return this.locate(this.kernel.scheduler.cpus[hart.id]!.current);
  }

  /** All CPUs share one run queue, so a task never waits for a held one while another is free. */
  *pin(): Program<void> {}

  /** The kernel's state lies in generators, which cannot be copied, so it has no snapshots. */
  snapshot(): undefined {}

  reportStepsTo(sink: StepSink): StepSource {
    return (this.kernel.steps = new StepReporter(this.kernel, sink));
  }

  protected prepareModule(module: ModuleImage): Uint8Array {
    this.journal.recordModule(module);
    this.kernel.modules.trust(module.name, module.bytes);
    return module.bytes;
  }

  protected haltReason(): string {
    return this.kernel.panicMessage ?? 'The kernel halted';
  }

  private locate(task: Task | undefined): TaskInDriver | undefined {
    const call = task?.driverCall;
    if (!task || !call) return undefined;
    const running = this.kernel.scheduler.cpus.some(({ current }) => current === task);
    return {
      pid: task.pid,
      running,
      isDriverThread: false,
      interruptible: task.state === 'sleeping',
      backtrace: call.backtrace(),
      watchYields(listener) {
        call.onYield = listener;
        return () => void (call.onYield = undefined);
      },
    };
  }

  private listen(): void {
    this.kernel.log.lines.listen((line) => this.log.add(line));
    this.kernel.faults.listener = (fault) => this.faults.report(fault);
    this.kernel.shouldFail = (call) => {
      const fails = this.shouldFail?.(call) ?? false;
      // A replay would not repeat the failure.
      if (fails) this.journal.abandon();
      return fails;
    };
  }

  private async startKernel(): Promise<void> {
    this.bridge.boot(this.prepare());
    this.kernel.start(stubExecutable);
    await this.runUntilIdle();
  }

  /** Boots a fresh kernel and replays the journal on it. Neither listeners nor `shouldFail` see any of it. */
  private async replay(entries: readonly JournalEntry[]): Promise<void> {
    const { machine, pace } = this;
    this.pace = 'on-demand';
    this.kernel.detach();
    machine.restore(this.powerOn);
    this.resumeAfterRestore();
    this.kernel = new Kernel(machine, this.revision, this);
    this.journal = new Journal();
    await this.startKernel();
    for (const entry of entries) {
      if ('module' in entry) this.prepareModule(entry.module);
      else await this.run(replay(entry.process), { timeout: Infinity });
    }
    await this.runUntilIdle();
    this.listen();
    this.pace = pace;
  }
}
