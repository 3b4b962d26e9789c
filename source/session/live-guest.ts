import { setTimeout as delay } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { type Fault, isFatal } from '../../kernel/guest/fault.js';
import type { Checkpoint, Guest } from '../../kernel/guest/index.js';
import { isMeantAsKfetch } from '../kfetch/device.js';
import { DriverSlot, troubleOf } from './driver-slot.js';
import { GuestJobs } from './guest-jobs.js';
import { type FetchResult, KfetchClients } from './kfetch-clients.js';
import { LoadMeter } from './load-meter.js';
import { presenceOf } from './presence.js';
import type { Publisher } from './publisher.js';
import { NO_READS, type Reading, type Trouble } from './state.js';
import type { Visitors } from './visitors.js';
import { Workload } from './workload.js';

/** How long a slow answer may hold up the next mask or the next build. */
const FETCH_PATIENCE_MS = 3000;

export interface LiveGuestEvents {
  onRefresh(reading: Reading): void;
  /** A fault of the workbench itself. */
  onError(error: unknown): void;
}

/** The guest under the dashboard: its driver, the driver's users, their figures and their faults. */
export class LiveGuest {
  readonly jobs: GuestJobs;
  visitors: Visitors | undefined;
  private readonly slot: DriverSlot;
  private readonly meter: LoadMeter;
  private module: ModuleImage | undefined;
  private workload: Workload | undefined;
  /** What has gone wrong since the last roll-back, and has not been dealt with. */
  private trouble: Trouble | undefined;
  /** Reloads and recoveries take turns. */
  private queue: Promise<unknown> = Promise.resolve();
  /** The kernel's first warning about this driver. */
  private warning: Fault | undefined;
  private disposed = false;

  /** `clean` is the guest before any driver. */
  constructor(
    readonly guest: Guest,
    clean: Checkpoint,
    private readonly publisher: Publisher,
    private readonly events: LiveGuestEvents,
  ) {
    const checkpoint = { ...clean, restore: () => this.restore(clean) };
    this.jobs = new GuestJobs(guest, (error) => this.fail(troubleOf(error)));
    this.slot = new DriverSlot(guest, checkpoint, (note) => publisher.log({ note }));
    this.meter = new LoadMeter(guest);
    guest.onLog((line) => publisher.log(line));
    guest.onFault((fault) => (isFatal(fault) ? this.fail(fault) : this.warn(fault)));
    this.applySettings();
  }

  get hasDriver(): boolean {
    return this.slot.isOccupied;
  }

  /** Brings the machine and the readers in line with the state. */
  applySettings(): void {
    const { state } = this.publisher;
    this.guest.pace = state.paused && !this.visitors?.needsTime ? 'on-demand' : 'wall-clock';
    this.workload?.apply(state);
  }

  sample(): void {
    const { cpus, paused } = this.publisher.state;
    if (this.guest.stopped) this.fail({ kind: 'panic', message: this.guest.stopped });
    if (paused) {
      this.meter.restart();
      // Sends what has been logged meanwhile.
      this.publisher.set({});
      return;
    }
    this.publisher.set(this.meter.sample(cpus));
    this.sampleLocks();
    this.workload?.kfetch?.sample(this.events.onRefresh);
    this.visitors?.sample();
  }

  sampleLocks(): void {
    if (!this.workload) return;
    const corrupt = this.workload.kfetch?.corruption.count ?? 0;
    this.publisher.set({ locks: this.guest.locks(), corrupt });
  }

  /** Puts a driver in the place of the last, and shows what went wrong with either. */
  replace(module: ModuleImage): Promise<void> {
    return this.inTurn(async () => {
      this.stopWorkload();
      await this.visitors?.leaveForReload(!isDeepStrictEqual(module.bytes, this.module?.bytes));
      const isFree = await this.jobs.drain();
      if (!isFree) await this.slot.rollBack('to free a process from the old driver');
      const parting = await this.slot.unload();
      this.warning = undefined;
      const trouble = await this.slot.load((this.module = module));
      this.publisher.set({
        fault: trouble ?? parting ?? this.warning,
        moduleName: module.name,
        givenParameters: module.parameters ?? [],
        maskError: undefined,
        locks: [],
        corrupt: 0,
      });
      // The first fetch tells whether there is a /dev/kfetch, at no cost to a driver that has it.
      if (!trouble) this.startWorkload(true);
      this.visitors?.comeBack();
    });
  }

  /** Ends the dashboard's own use of the driver until the next `survey`, so that it can be removed. */
  vacate(): Promise<void> {
    return this.inTurn(async () => {
      this.stopWorkload();
      await this.jobs.hurry(this.jobs.killAll());
    });
  }

  /** Follows what has become of the module and of /dev/kfetch in the guest. */
  survey(): Promise<void> {
    return this.inTurn(async () => {
      const module = this.module;
      const presence = module && (await this.jobs.run(presenceOf(module.name)));
      if (!presence || presence.module === 'changing') return;
      if (presence.module === 'gone') return this.followRemoval();
      if (!this.hasDriver) {
        this.slot.followInsmod(module.name);
        this.publisher.set({ driver: 'loaded', fault: undefined });
      }
      const isKfetch = presence.hasKfetchNode;
      this.publisher.set({ isKfetch, lacksNode: !isKfetch && isMeantAsKfetch(module) });
      if (this.workload && isKfetch === (this.workload.kfetch !== undefined)) return;
      this.stopWorkload();
      this.startWorkload(isKfetch);
      this.publisher.set({ reading: undefined });
      this.applySettings();
    });
  }

  /**
   * Writes the mask, if there is one, and reads the device. Settles after `onResult`, or sooner
   * if the driver is slow. Does nothing without a kfetch driver.
   */
  async fetch(mask: number | undefined, onResult: (result: FetchResult) => void): Promise<void> {
    const fetched = this.workload?.kfetch?.fetch(mask).then((result) => {
      if (!result) return;
      this.publisher.set({ isKfetch: true, lacksNode: false });
      onResult(result);
    });
    await Promise.race([fetched, delay(FETCH_PATIENCE_MS)]);
  }

  /** Takes a step once the reloads and recoveries before it are over. */
  inTurn(step: () => Promise<void> | void): Promise<void> {
    const done = this.queue.then(step).catch((error) => {
      if (!this.disposed) this.events.onError(error);
    });
    this.queue = done;
    return done;
  }

  dispose(): void {
    this.disposed = true;
    this.stopWorkload();
    void this.jobs.killAll();
    this.guest.dispose();
  }

  private startWorkload(isKfetch: boolean): void {
    const kfetch = new KfetchClients(this.jobs, {
      now: () => this.guest.now(),
      hasOtherClients: () => this.visitors?.mayUseKfetch ?? false,
      onMissing: () => this.survey(),
    });
    const count = this.meter.count.bind(this.meter);
    this.workload = new Workload(this.jobs, count, isKfetch ? kfetch : undefined);
  }

  private stopWorkload(): void {
    this.workload?.stop();
    this.workload = undefined;
  }

  private async followRemoval(): Promise<void> {
    if (!this.hasDriver) return;
    this.stopWorkload();
    this.publisher.set({ driver: 'removed', reading: undefined, locks: [], givenParameters: [] });
    await this.slot.followRmmod();
  }

  private warn(warning: Fault): void {
    this.warning ??= warning;
    if (this.workload && !this.publisher.state.fault) this.publisher.set({ fault: warning });
  }

  /** A reload that is under way may roll back first, and then it has dealt with the trouble. */
  private fail(trouble: Trouble): void {
    if (this.trouble || this.disposed) return;
    this.trouble = trouble;
    void this.inTurn(async () => {
      if (this.trouble !== trouble) return;
      // The last figures stay, since they show who held a lock and who waited.
      this.sampleLocks();
      this.stopWorkload();
      this.visitors?.leaveAfter(trouble);
      void this.jobs.killAll();
      this.publisher.set({ fault: trouble, driver: 'absent', reading: undefined, rates: NO_READS });
      await this.slot.rollBack();
      this.visitors?.comeBack();
    });
  }

  private async restore(clean: Checkpoint): Promise<void> {
    this.trouble = undefined;
    await clean.restore();
    this.meter.restart();
    this.applySettings();
  }
}
