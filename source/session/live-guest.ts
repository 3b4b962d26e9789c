import { setTimeout as delay } from 'node:timers/promises';
import type { ModuleImage } from '../../kernel/driver.js';
import { type Guest, GuestError, type Nanoseconds } from '../../kernel/guest.js';
import { KFETCH_PATH } from '../../kernel/kfetch-device.js';
import { UserError } from '../../kernel/user-error.js';
import { CrashWitness } from './crash-witness.js';
import { LoadMeter } from './load-meter.js';
import type { Publisher } from './publisher.js';
import { type Fault, NO_READS } from './state.js';
import { type FetchResult, Workload } from './workload.js';

/** A read that takes longer than this is shown as hanging. */
const HANG_TIME: Nanoseconds = 2e9;
/** How long a reload waits for the driver's users, before it goes on without them. */
const PATIENCE: Nanoseconds = 1e9;
const PATIENCE_POLL_MS = 25;
/** A refresh waits this long for a sample, to share its frame. */
const REFRESH_DELAY_MS = 1000;

/** One booted guest under the dashboard: its driver, the driver's users, and their figures. */
export class LiveGuest {
  /** Whether the kernel can no longer be trusted to take another driver. */
  broken = false;
  readonly #witness: CrashWitness;
  readonly #meter: LoadMeter;
  #moduleName: string | undefined;
  #workload: Workload | undefined;
  /** How many tasks need the machine to run, even in a pause. */
  #tasks = 0;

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
    this.guest.pace = (paused || this.broken) && this.#tasks === 0 ? 'on-demand' : 'wall-clock';
    if (!this.#workload) return;
    this.#workload.flood = flood;
    this.#workload.setReaders(readers);
  }

  sample(): void {
    const { cpus, fault, paused } = this.publisher.state;
    if (this.guest.stopped) this.#crash(this.guest.stopped);
    if (paused || this.broken) {
      this.#meter.restart();
      this.publisher.set({});
      return;
    }
    this.publisher.set(this.#meter.sample(cpus));
    this.sampleLocks();
    const stalledFor = this.#workload?.stalledFor ?? 0;
    if (stalledFor > HANG_TIME) {
      const seconds = Math.floor(stalledFor / 1e9);
      const message = `A read of ${KFETCH_PATH} has not returned for ${seconds} s.`;
      this.publisher.set({ fault: { kind: 'hang', message } });
    } else if (fault?.kind === 'hang') {
      this.publisher.set({ fault: undefined });
    }
  }

  sampleLocks(): void {
    if (this.#workload) this.publisher.set({ locks: this.guest.locks() });
  }

  /** Stops the driver's users and removes it. Gives the reason if that cannot be done. */
  async unload(): Promise<string | undefined> {
    if (this.broken) return 'the kernel had crashed';
    if (this.#moduleName === undefined) return undefined;
    if (
      this.publisher.state.fault?.kind === 'hang' ||
      !(await this.#patiently(this.#stopWorkload()))
    ) {
      return 'a process is stuck in the old driver';
    }
    try {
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
      onRefresh: (reading) => this.publisher.set({ reading }, REFRESH_DELAY_MS),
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
    if (fetched) await this.#patiently(fetched);
  }

  dispose(): void {
    this.broken = true;
    void this.#stopWorkload();
    this.guest.dispose();
  }

  async #stopWorkload(): Promise<void> {
    const workload = this.#workload;
    this.#workload = undefined;
    await workload?.stop();
  }

  /** Keeps the machine running for a task. Tells whether the task ended in time. */
  async #patiently(task: Promise<void>): Promise<boolean> {
    const deadline = this.guest.now() + PATIENCE;
    const ended = task.then(() => true);
    this.#tasks++;
    this.guest.pace = 'wall-clock';
    try {
      while (this.guest.now() < deadline && !this.guest.stopped && !this.broken) {
        if (await Promise.race([ended, delay(PATIENCE_POLL_MS, false)])) return true;
      }
      return false;
    } finally {
      this.#tasks--;
      this.applySettings();
    }
  }

  #faultOf(error: unknown): Fault {
    if (error instanceof UserError) return { kind: 'load', message: error.message };
    if (!(error instanceof GuestError)) throw error;
    this.broken = true;
    this.applySettings();
    return { kind: 'crash', message: this.#witness.explain(error.message) };
  }

  /** Leaves the machine as it is, so that the log ends with the first report. */
  #crash(reason: string): void {
    if (this.broken) return;
    this.broken = true;
    void this.#stopWorkload();
    this.applySettings();
    const fault: Fault = { kind: 'crash', message: this.#witness.explain(reason) };
    this.publisher.set({ fault, rates: NO_READS });
  }
}
