import { setTimeout as delay } from 'node:timers/promises';
import type { ModuleImage } from '../../kernel/driver.js';
import { type Guest, GuestError, type Nanoseconds } from '../../kernel/guest.js';
import { KFETCH_PATH } from '../../kernel/kfetch-device.js';
import { UserError } from '../../kernel/user-error.js';
import { sleep } from '../../kernel/user/system-calls.js';
import { formatDuration } from '../text/quantities.js';
import { CrashWitness } from './crash-witness.js';
import { LoadMeter } from './load-meter.js';
import type { Publisher } from './publisher.js';
import { type Fault, NO_READS } from './state.js';
import { Stopwatch } from './stopwatch.js';
import { type FetchResult, Workload } from './workload.js';

/** A read that takes longer than this is shown as hanging. */
const HANG_TIME: Nanoseconds = 2e9;
/** How long a reload waits for the driver's users, before it goes on without them. */
const PATIENCE: Nanoseconds = 1e9;
const PATIENCE_STEP: Nanoseconds = 1e6;
/** How long a slow answer may hold up the next mask or the next build. */
const FETCH_PATIENCE_MS = 3000;
/** The device is read with the first sample that comes this long after the last refresh. */
const REFRESH_MS = 900;

/** One booted guest under the dashboard: its driver, the driver's users, and their figures. */
export class LiveGuest {
  /** Whether the kernel can no longer be trusted to take another driver. */
  #broken = false;
  readonly #witness: CrashWitness;
  readonly #meter: LoadMeter;
  #moduleName: string | undefined;
  #workload: Workload | undefined;
  #refreshedAt = 0;

  constructor(
    private readonly guest: Guest,
    private readonly publisher: Publisher,
  ) {
    this.#witness = new CrashWitness(guest);
    this.#meter = new LoadMeter(guest);
    guest.onLog((line) => publisher.log(line));
    this.applySettings();
  }

  /** Brings the machine and the readers in line with the state. */
  applySettings(): void {
    const { paused, readers, flood } = this.publisher.state;
    this.guest.pace = paused || this.#broken ? 'on-demand' : 'wall-clock';
    if (!this.#workload) return;
    this.#workload.flood = flood;
    this.#workload.setReaders(readers);
  }

  sample(): void {
    const { cpus, paused } = this.publisher.state;
    if (this.guest.stopped) this.#crash(this.guest.stopped);
    if (paused || this.#broken) {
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

  /** Stops the driver's users and removes it. Gives the reason if that cannot be done. */
  async unload(): Promise<string | undefined> {
    if (this.#broken) return 'the kernel had crashed';
    if (this.#moduleName === undefined) return undefined;
    const isStuck = this.publisher.state.fault?.kind === 'hang';
    try {
      if (isStuck || !(await this.#drainWorkload())) return 'a process is stuck in the old driver';
      await this.guest.unload(this.#moduleName);
      this.#moduleName = undefined;
      return undefined;
    } catch (error) {
      return this.#faultOf(error).message;
    }
  }

  /** Loads a driver and starts its users. Gives the fault if it did not load. */
  async load(module: ModuleImage): Promise<Fault | undefined> {
    try {
      await this.guest.load(module);
    } catch (error) {
      return this.#faultOf(error);
    }
    this.#moduleName = module.name;
    this.#workload = new Workload(this.guest, {
      onReaderOutcome: (outcome) => this.#meter.count(outcome),
      onDeath: (error) => this.#crash(error.message),
    });
    return undefined;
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
    this.#broken = true;
    this.#stopWorkload();
    this.guest.dispose();
  }

  /** Starts the next read for the screen, or reports that the last one hangs. */
  #refresh(workload: Workload): void {
    const { refreshing } = workload;
    if (refreshing?.isPast(HANG_TIME)) {
      const message = `A read of ${KFETCH_PATH} has not returned for ${formatDuration(refreshing.elapsed)}.`;
      return this.publisher.set({ fault: { kind: 'hang', message } });
    }
    if (this.publisher.state.fault?.kind === 'hang') this.publisher.set({ fault: undefined });
    if (performance.now() - this.#refreshedAt < REFRESH_MS) return;
    this.#refreshedAt = performance.now();
    void workload.refresh().then((reading) => reading && this.publisher.set({ reading }));
  }

  #stopWorkload(): void {
    this.#workload?.stop();
    this.#workload = undefined;
  }

  /** Stops the driver's users, and runs the machine until they are gone. Tells whether they are. */
  async #drainWorkload(): Promise<boolean> {
    const workload = this.#workload;
    const stopwatch = new Stopwatch(this.guest);
    this.#stopWorkload();
    while (workload?.hasProcesses && !stopwatch.isPast(PATIENCE)) {
      await this.guest.run(sleep(PATIENCE_STEP), { timeout: PATIENCE });
    }
    return !workload?.hasProcesses;
  }

  #faultOf(error: unknown): Fault {
    if (error instanceof UserError) return { kind: 'load', message: error.message };
    if (!(error instanceof GuestError)) throw error;
    this.#broken = true;
    this.applySettings();
    return { kind: 'crash', message: this.#witness.explain(error.message) };
  }

  /** Leaves the machine as it is, so that the log ends with the first report. */
  #crash(reason: string): void {
    if (this.#broken) return;
    this.#broken = true;
    this.#stopWorkload();
    this.applySettings();
    const fault: Fault = { kind: 'crash', message: this.#witness.explain(reason) };
    this.publisher.set({ fault, rates: NO_READS, speed: 1 });
  }
}
