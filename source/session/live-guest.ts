import { isDeepStrictEqual } from 'node:util';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { type Fault, isFatal } from '../../kernel/guest/fault.js';
import type { Checkpoint, Guest } from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { readText } from '../../kernel/user/files.js';
import { DriverLoader, failureOf } from './driver-loader.js';
import type { Exercise } from './exercise.js';
import { GuestJobs } from './guest-jobs.js';
import type { InteractiveClients } from './interactive/index.js';
import { LoadMeter } from './load-meter.js';
import type { Publisher } from './publisher.js';
import { Readers } from './readers.js';
import { type DriverFailure, NO_READS } from './state.js';

/** The guest under the dashboard. It loads the driver, runs its clients and recovers from its faults. */
export class LiveGuest {
  readonly jobs: GuestJobs;
  /** Present once the user has opened a view that needs them. */
  interactive: InteractiveClients | undefined;
  private readonly loader: DriverLoader;
  private readonly meter: LoadMeter;
  private readonly readers: Readers;
  private module: ModuleImage | undefined;
  /** Whether the readers and the exercise may use the driver now. */
  private isDriverInUse = false;
  /** What has gone wrong since the last roll-back, and has not been dealt with. */
  private failure: DriverFailure | undefined;
  private queue = Promise.resolve();
  private isReplacing = false;
  private disposed = false;

  /** `clean` is the guest before any driver. `onError` gets our own faults, never the driver's. */
  constructor(
    readonly guest: Guest,
    clean: Checkpoint,
    readonly exercise: Exercise,
    readonly publisher: Publisher,
    readonly onError: (error: unknown) => void,
  ) {
    const checkpoint = { ...clean, restore: () => this.restore(clean) };
    this.jobs = new GuestJobs(guest, (error) => this.fail(failureOf(error)));
    this.loader = new DriverLoader(guest, checkpoint, {
      note: (note) => publisher.log({ note }),
      onWarning: (warning) => this.warn(warning),
    });
    this.meter = new LoadMeter(guest);
    this.readers = new Readers(this.jobs, (outcome) => this.meter.count(outcome));
    guest.onLog((line) => publisher.log(line));
    guest.onFault((fault) => isFatal(fault) && this.fail(fault));
    this.applySettings();
  }

  get hasDriver(): boolean {
    return this.loader.isLoaded;
  }

  /** Brings the machine and the readers in line with the state. */
  applySettings(): void {
    const { paused, readerTarget, readers, flood } = this.publisher.state;
    // A shell command needs the machine to run, even in a pause.
    this.guest.pace = paused && !this.interactive?.isRunningLine ? 'on-demand' : 'wall-clock';
    if (this.isDriverInUse) this.readers.set(readerTarget ?? this.exercise.read, readers, flood);
  }

  sample(): void {
    const { cpus, paused } = this.publisher.state;
    if (this.guest.stopped) this.fail({ kind: 'panic', message: this.guest.stopped });
    if (paused) {
      this.meter.restart();
      // This sends what has been logged meanwhile.
      this.publisher.set({});
      return;
    }
    this.publisher.set(this.meter.sample(cpus));
    this.sampleLocks();
    this.exercise.sample(this.interactive?.hasTerminal ?? false);
    this.interactive?.sample();
  }

  sampleLocks(): void {
    if (this.isDriverInUse) this.publisher.set({ locks: this.guest.locks() });
  }

  /** Unloads the last driver, loads this one, and shows what went wrong with either. */
  replace(module: ModuleImage): Promise<void> {
    return this.enqueue(async () => {
      this.stopClients();
      this.isReplacing = true;
      const isNewBuild = !isDeepStrictEqual(module.bytes, this.module?.bytes);
      await this.interactive?.suspendForReload(isNewBuild);
      const isFree = await this.jobs.drain();
      if (!isFree) await this.loader.rollBack('to free a process from the old driver');
      const unloadFailure = await this.loader.unload();
      const loadFailure = await this.loader.load((this.module = module));
      this.isReplacing = false;
      this.publisher.set({
        fault: loadFailure ?? unloadFailure,
        warnings: this.loader.warnings,
        moduleName: module.name,
        givenParameters: module.parameters ?? [],
        locks: [],
      });
      this.isDriverInUse = !loadFailure;
      this.exercise.start(this);
      this.interactive?.resume();
    });
  }

  /** Ends our own use of the driver until the next `pollModule`. Call this within `enqueue`. */
  async releaseDriver(): Promise<void> {
    this.stopClients();
    await this.jobs.fastForward(this.jobs.killAll());
  }

  /**
   * Catches up with the module and its device, since the user may have run rmmod, insmod or mknod.
   * `after` is the command that has just run, if its line goes on. The clients then stay as they are.
   */
  pollModule(after?: 'insmod' | 'rmmod'): Promise<void> {
    return this.enqueue(async () => {
      const { module, exercise } = this;
      const found = module && (await this.jobs.run(this.probe(module)));
      if (!found || found === 'changing') return;
      if (found === 'gone' && this.hasDriver) return this.recordRemoval();
      if (found === 'gone')
        return after === 'insmod' ? this.loader.recordFailedInsmod() : undefined;
      if (!this.hasDriver) {
        this.loader.recordInsmod(module.name);
        this.publisher.set({ driver: 'loaded', fault: undefined, warnings: [] });
      }
      if (after) return;
      const { read } = exercise;
      found();
      if (this.isDriverInUse && exercise.read === read) return;
      this.isDriverInUse = true;
      this.applySettings();
    });
  }

  /** Whether the user's own processes may be using this file. */
  isUsedByUser(path: string): boolean {
    return this.interactive?.mayUse(path) ?? false;
  }

  /** Runs a task once the reloads and recoveries before it are over, unless the session has ended. */
  enqueue(task: () => Promise<void> | void): Promise<void> {
    return (this.queue = this.queue
      .then(() => (this.disposed ? undefined : task()))
      .catch((error) => {
        if (!this.disposed) this.onError(error);
      }));
  }

  dispose(): void {
    this.disposed = true;
    this.stopClients();
    void this.jobs.killAll();
    this.guest.dispose();
  }

  /** A module is `changing` while its init or exit function runs. */
  private *probe(module: ModuleImage): Program<(() => void) | 'changing' | 'gone'> {
    const state = yield* readText(`/sys/module/${module.name}/initstate`);
    if (state === 'live') return yield* this.exercise.probe(module, this);
    return state ? 'changing' : 'gone';
  }

  private stopClients(): void {
    this.isDriverInUse = false;
    this.exercise.stop();
    this.readers.set(undefined);
  }

  private async recordRemoval(): Promise<void> {
    this.stopClients();
    this.exercise.clearOutput();
    this.publisher.set({ driver: 'removed', locks: [], givenParameters: [] });
    await this.loader.recordRmmod();
  }

  private warn(warning: Fault): void {
    // Only at the end of a reload is it known which driver each warning belongs to.
    if (this.isReplacing) return;
    this.publisher.set({ warnings: this.loader.warnings });
    this.interactive?.showWarning(warning);
  }

  private fail(failure: DriverFailure): void {
    if (this.failure || this.disposed) return;
    this.failure = failure;
    void this.enqueue(async () => {
      // A reload that was under way may have rolled back, which has dealt with the failure.
      if (this.failure !== failure) return;
      // The last figures stay, since they show who held a lock and who waited.
      this.sampleLocks();
      this.stopClients();
      this.interactive?.suspendAfter(failure);
      void this.jobs.killAll();
      this.exercise.clearOutput();
      this.publisher.set({ fault: failure, driver: 'absent', rates: NO_READS });
      await this.loader.rollBack();
      this.interactive?.resume();
    });
  }

  private async restore(clean: Checkpoint): Promise<void> {
    this.failure = undefined;
    await clean.restore();
    this.meter.restart();
    this.applySettings();
  }
}
