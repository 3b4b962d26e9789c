import type { Guest, Job, Nanoseconds } from '../../kernel/guest.js';
import { describeFailure, kfetch, type KfetchBlock, miscount } from '../../kernel/user/kfetch.js';
import type { Program } from '../../kernel/user/program.js';
import { reader, type ReadOutcome } from '../../kernel/user/reader.js';
import { attempt, sleep, SystemCallError } from '../../kernel/user/system-calls.js';
import type { Reading } from './state.js';

const REFRESH: Nanoseconds = 1e9;
/** A driver may refuse a second open, so the dashboard's own reads try again. */
const BUSY_RETRIES = 250;
const BUSY_PAUSE: Nanoseconds = 1e6;

export interface WorkloadEvents {
  /** A periodic read has returned. */
  onRefresh(reading: Reading): void;
  onReaderOutcome(outcome: ReadOutcome): void;
  /** A process ended that nobody told to. */
  onDeath(error: Error): void;
}

export interface FetchResult {
  /** Absent if the mask was refused. */
  readonly reading?: Reading;
  readonly maskError?: string;
}

function toReading(result: KfetchBlock | SystemCallError): Reading {
  if (result instanceof SystemCallError) return { error: describeFailure(result) };
  return { ...result, warning: miscount(result) };
}

function* kfetchWhenFree(mask?: number): Program<KfetchBlock | SystemCallError> {
  for (let retries = BUSY_RETRIES; ; retries--) {
    const result = yield* attempt(kfetch(mask));
    const isBusy = result instanceof SystemCallError && result.code === 'EBUSY';
    if (!isBusy || retries === 0) return result;
    yield* sleep(BUSY_PAUSE);
  }
}

/** The guest processes that use one loaded driver: the readers, and those that feed the screen. */
export class Workload {
  flood = false;
  readonly #jobs = new Set<Job<unknown>>();
  readonly #readers: { exit: boolean }[] = [];
  /** When the next periodic read should begin, or the unfinished one should have. */
  #refreshDue: Nanoseconds;
  #fetches = 0;
  #stopped = false;

  constructor(
    private readonly guest: Guest,
    private readonly events: WorkloadEvents,
  ) {
    this.#refreshDue = guest.now() + REFRESH;
    void this.#start(this.#refresh());
  }

  /** How late the periodic read is. That also shows a driver that keeps every CPU to itself. */
  get stalledFor(): Nanoseconds {
    return Math.max(0, this.guest.now() - this.#refreshDue);
  }

  /** Does what the client does. Gives nothing if the process died. */
  async fetch(mask?: number): Promise<FetchResult | undefined> {
    const result = await this.#start(kfetchWhenFree(mask));
    this.#fetches++;
    if (!result || this.#stopped) return undefined;
    if (mask !== undefined && result instanceof SystemCallError && result.call !== 'read') {
      const maskError = describeFailure(result);
      return result.call === 'write' ? { maskError } : { maskError, reading: toReading(result) };
    }
    return { reading: toReading(result) };
  }

  setReaders(count: number): void {
    for (const surplus of this.#readers.splice(count)) surplus.exit = true;
    while (this.#readers.length < count) {
      const handle = { exit: false };
      const seed = this.#readers.push(handle);
      void this.#start(
        reader(seed, {
          mode: () => (handle.exit ? 'exit' : this.flood ? 'flood' : 'paced'),
          report: this.events.onReaderOutcome,
        }),
      );
    }
  }

  /** Kills every process. Settles once they are gone, which one stuck in the driver never is. */
  async stop(): Promise<void> {
    this.#stopped = true;
    const jobs = [...this.#jobs];
    for (const job of jobs) job.kill();
    await Promise.allSettled(jobs.map((job) => job.result));
  }

  async #start<Result>(program: Program<Result>): Promise<Result | undefined> {
    if (this.#stopped) return undefined;
    const job = this.guest.start(program);
    this.#jobs.add(job);
    try {
      return await job.result;
    } catch (error) {
      if (!this.#stopped) this.events.onDeath(error as Error);
      return undefined;
    } finally {
      this.#jobs.delete(job);
    }
  }

  *#refresh(): Program<void> {
    for (;;) {
      yield* sleep(REFRESH);
      const fetches = this.#fetches;
      const result = yield* kfetchWhenFree();
      this.#refreshDue = this.guest.now() + REFRESH;
      // A read that a new mask overtook may show the old fields.
      if (fetches === this.#fetches && !this.#stopped) this.events.onRefresh(toReading(result));
    }
  }
}
