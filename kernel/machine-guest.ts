import type { Machine } from '../machine/machine.js';
import type { ModuleImage } from './driver.js';
import {
  type CpuTimes,
  type Guest,
  GuestError,
  type Job,
  type LockStatistics,
  type LogLine,
  type Nanoseconds,
  type Pace,
  type RunOptions,
} from './guest.js';
import { KernelLog } from './kernel-log.js';
import { explainLoadFailure, explainUnloadFailure } from './module-failures.js';
import { Pacer } from './pacer.js';
import { Bridge, type Doorbell } from './user/bridge/bridge.js';
import { insmod, rmmod } from './user/modules.js';
import type { Program } from './user/program.js';
import { attempt, SystemCallError } from './user/system-calls.js';

const DEFAULT_TIMEOUT: Nanoseconds = 30e9;

/** What is the same in every guest on the machine. A kernel adds its name, its modules and its locks. */
export abstract class MachineGuest implements Guest {
  abstract readonly title: string;
  abstract readonly release: string;
  stopped: string | undefined;
  readonly log = new KernelLog();
  protected readonly bridge: Bridge;
  private readonly pacer: Pacer;

  constructor(
    readonly machine: Machine,
    doorbell: Doorbell,
  ) {
    this.bridge = new Bridge(machine, doorbell);
    this.pacer = new Pacer(machine, () => this.stop(this.haltReason()));
    this.bridge.onProgress = () => this.pacer.yield();
  }

  abstract locks(): LockStatistics[];
  /** Gets ready to observe a module, and gives the bytes to hand to `init_module`. */
  protected abstract prepareModule(module: ModuleImage): Uint8Array;
  /** Why the kernel halted the machine. */
  protected abstract haltReason(): string;

  get pace(): Pace {
    return this.pacer.pace;
  }

  set pace(pace: Pace) {
    this.pacer.pace = pace;
  }

  now(): Nanoseconds {
    return this.machine.now;
  }

  async run<Result>(
    program: Program<Result>,
    { timeout = DEFAULT_TIMEOUT }: RunOptions = {},
  ): Promise<Result> {
    const job = this.bridge.start(program);
    await this.pacer.runUntil(() => job.settled, this.now() + timeout);
    if (job.settled) return job.result;
    this.bridge.kill(job);
    throw new GuestError(
      'timeout',
      `A guest process did not finish within ${timeout / 1e9} s of guest time`,
    );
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

  async load(module: ModuleImage, parameters: readonly string[] = []): Promise<void> {
    const lines: LogLine[] = [];
    const stopListening = this.log.listen((line) => lines.push(line));
    try {
      const error = await this.run(attempt(insmod(this.prepareModule(module), parameters)));
      if (error instanceof SystemCallError) throw explainLoadFailure(module.name, error, lines);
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

  onLog(listener: (line: LogLine) => void): () => void {
    this.log.recent.forEach((line) => listener(line));
    return this.log.listen(listener);
  }

  dispose(): void {
    this.stop('The guest was shut down');
  }

  /** Runs until no job is left and the bridge sleeps, which is when it can be saved. */
  protected async settle(): Promise<void> {
    await this.pacer.runUntil(() => this.bridge.isIdle, this.now() + DEFAULT_TIMEOUT);
    if (!this.bridge.isIdle) throw new GuestError('timeout', 'The guest did not become idle');
  }

  private stop(reason: string): void {
    this.stopped ??= reason;
    this.pacer.dispose();
    this.bridge.failAll(new GuestError('stopped', this.stopped));
  }
}
