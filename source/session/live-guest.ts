import { setTimeout as delay } from 'node:timers/promises';
import type { ModuleImage } from '../../kernel/driver.js';
import { type Fault, isFatal } from '../../kernel/fault.js';
import type { Checkpoint, Guest } from '../../kernel/guest.js';
import { DriverSlot, troubleOf } from './driver-slot.js';
import { LoadMeter } from './load-meter.js';
import type { Publisher } from './publisher.js';
import { NO_READS, type Trouble } from './state.js';
import { type FetchResult, Workload } from './workload.js';

/** How long a slow answer may hold up the next mask or the next build. */
const FETCH_PATIENCE_MS = 3000;
/** The device is read with the first sample that comes this long after the last refresh. */
const REFRESH_MS = 900;

/** The guest under the dashboard: its driver, the driver's users, their figures and their faults. */
export class LiveGuest {
  readonly #slot: DriverSlot;
  readonly #meter: LoadMeter;
  #workload: Workload | undefined;
  #refreshedAt = 0;
  /** What has gone wrong since the last roll-back, and has not been dealt with. */
  #trouble: Trouble | undefined;
  /** Reloads and recoveries take turns. */
  #queue: Promise<unknown> = Promise.resolve();
  /** The kernel's first warning about this driver. */
  #warning: Fault | undefined;
  #disposed = false;

  /** `clean` is the guest before any driver. `onError` gets faults of the workbench itself. */
  constructor(
    private readonly guest: Guest,
    clean: Checkpoint,
    private readonly publisher: Publisher,
    private readonly onError: (error: unknown) => void,
  ) {
    const checkpoint = { ...clean, restore: () => this.#restore(clean) };
    this.#slot = new DriverSlot(guest, checkpoint, (note) => publisher.log({ note }));
    this.#meter = new LoadMeter(guest);
    guest.onLog((line) => publisher.log(line));
    guest.onFault((fault) => (isFatal(fault) ? this.#fail(fault) : this.#warn(fault)));
    this.applySettings();
  }

  get hasDriver(): boolean {
    return this.#workload !== undefined;
  }

  /** Brings the machine and the readers in line with the state. */
  applySettings(): void {
    const { paused, readers, flood } = this.publisher.state;
    this.guest.pace = paused ? 'on-demand' : 'wall-clock';
    if (!this.#workload) return;
    this.#workload.flood = flood;
    this.#workload.setReaders(readers);
  }

  sample(): void {
    const { cpus, paused } = this.publisher.state;
    if (this.guest.stopped) this.#fail({ kind: 'panic', message: this.guest.stopped });
    if (paused) {
      this.#meter.restart();
      // Sends what has been logged meanwhile.
      this.publisher.set({});
      return;
    }
    this.publisher.set(this.#meter.sample(cpus));
    this.sampleLocks();
    if (this.#workload) this.#refresh(this.#workload);
  }

  sampleLocks(): void {
    if (!this.#workload) return;
    this.publisher.set({ locks: this.guest.locks(), corrupt: this.#workload.corruption.count });
  }

  /** Puts a driver in the place of the last, and shows what went wrong with either. */
  replace(module: ModuleImage): Promise<void> {
    return this.#inTurn(async () => {
      const workload = this.#workload;
      this.#workload = undefined;
      const isFree = (await workload?.drain()) ?? true;
      if (!isFree) await this.#slot.rollBack('to free a process from the old driver');
      const parting = await this.#slot.unload();
      this.#warning = undefined;
      const trouble = await this.#slot.load(module);
      this.publisher.set({
        fault: trouble ?? parting ?? this.#warning,
        maskError: undefined,
        locks: [],
        corrupt: 0,
      });
      if (trouble) return;
      this.#workload = new Workload(this.guest, {
        onReaderOutcome: (outcome) => this.#meter.count(outcome),
        onFailure: (error) => this.#fail(troubleOf(error)),
      });
    });
  }

  /**
   * Writes the mask, if there is one, and reads the device. Settles after `onResult`, or sooner
   * if the driver is slow. Does nothing without a driver.
   */
  async fetch(mask: number | undefined, onResult: (result: FetchResult) => void): Promise<void> {
    const fetched = this.#workload?.fetch(mask).then((result) => result && onResult(result));
    await Promise.race([fetched, delay(FETCH_PATIENCE_MS)]);
  }

  dispose(): void {
    this.#disposed = true;
    this.#stopWorkload();
    this.guest.dispose();
  }

  #refresh(workload: Workload): void {
    void workload.hurry();
    if (performance.now() - this.#refreshedAt < REFRESH_MS) return;
    this.#refreshedAt = performance.now();
    void workload.refresh().then((reading) => reading && this.publisher.set({ reading }));
  }

  #stopWorkload(): void {
    this.#workload?.stop();
    this.#workload = undefined;
  }

  #inTurn(step: () => Promise<void>): Promise<void> {
    const done = this.#queue.then(step).catch((error) => {
      if (!this.#disposed) this.onError(error);
    });
    this.#queue = done;
    return done;
  }

  #warn(warning: Fault): void {
    this.#warning ??= warning;
    if (this.#workload && !this.publisher.state.fault) this.publisher.set({ fault: warning });
  }

  /** A reload that is under way may roll back first, and then it has dealt with the trouble. */
  #fail(trouble: Trouble): void {
    if (this.#trouble || this.#disposed) return;
    this.#trouble = trouble;
    void this.#inTurn(async () => {
      if (this.#trouble !== trouble) return;
      // The last figures stay, since they show who held a lock and who waited.
      this.sampleLocks();
      this.#stopWorkload();
      this.publisher.set({ fault: trouble, driver: 'absent', reading: undefined, rates: NO_READS });
      await this.#slot.rollBack();
    });
  }

  async #restore(clean: Checkpoint): Promise<void> {
    this.#trouble = undefined;
    await clean.restore();
    this.#meter.restart();
    this.applySettings();
  }
}
