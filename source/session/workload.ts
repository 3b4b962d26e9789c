import { type Guest, GuestError, type Job, type Nanoseconds } from '../../kernel/guest.js';
import { describeFailure, type KfetchBlock, miscount } from '../../kernel/user/kfetch.js';
import type { Program } from '../../kernel/user/program.js';
import { reader, type ReadOutcome } from '../../kernel/user/reader.js';
import { attempt, sleep, SystemCallError } from '../../kernel/user/system-calls.js';
import { CorruptionCounter } from '../check/live/corruption-counter.js';
import type { Reading } from './state.js';
import { Stopwatch } from './stopwatch.js';

const FETCH_TIMEOUT: Nanoseconds = 5e9;
/** A driver may refuse a second open, so the dashboard's own reads try again. */
const BUSY_RETRIES = 250;
const BUSY_PAUSE: Nanoseconds = 1e6;

export interface WorkloadEvents {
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

function* kfetchWhenFree(
  counter: CorruptionCounter,
  mask?: number,
): Program<KfetchBlock | SystemCallError> {
  for (let retries = BUSY_RETRIES; ; retries--) {
    const result = yield* attempt(counter.client(mask));
    const isBusy = result instanceof SystemCallError && result.code === 'EBUSY';
    if (!isBusy || retries === 0) return result;
    yield* sleep(BUSY_PAUSE);
  }
}

/** The guest processes that use one loaded driver: the readers, and those that feed the screen. */
export class Workload {
  flood = false;
  readonly corruption = new CorruptionCounter();
  /** Runs from the start of a refresh to its end. */
  refreshing: Stopwatch | undefined;
  readonly #jobs = new Set<Job<unknown>>();
  readonly #readers: { exit: boolean }[] = [];
  /** How many fetches have begun, and ended. */
  readonly #fetches = { begun: 0, ended: 0 };
  #stopped = false;

  constructor(
    private readonly guest: Guest,
    private readonly events: WorkloadEvents,
  ) {}

  /** Does what the client does, at full speed and even in a pause. Gives nothing without an answer. */
  async fetch(mask?: number): Promise<FetchResult | undefined> {
    if (this.#stopped) return undefined;
    this.#fetches.begun++;
    const running = this.guest.run(kfetchWhenFree(this.corruption, mask), {
      timeout: FETCH_TIMEOUT,
    });
    // Its timeout is the only way to kill it.
    const result = await this.#follow({ result: running, kill() {} });
    this.#fetches.ended++;
    if (!result) return undefined;
    if (mask !== undefined && result instanceof SystemCallError && result.call !== 'read') {
      const maskError = `mask refused: ${result.message}`;
      return result.call === 'write' ? { maskError } : { maskError, reading: toReading(result) };
    }
    return { reading: toReading(result) };
  }

  /** Reads the device at the guest's own pace, unless the last refresh is still at it. */
  async refresh(): Promise<Reading | undefined> {
    if (this.refreshing || this.#stopped) return undefined;
    const { ended } = this.#fetches;
    this.refreshing = new Stopwatch(this.guest);
    const result = await this.#follow(this.guest.start(kfetchWhenFree(this.corruption)));
    this.refreshing = undefined;
    // A read that overlapped a new mask may show the old fields.
    return result && this.#fetches.begun === ended ? toReading(result) : undefined;
  }

  setReaders(count: number): void {
    for (const surplus of this.#readers.splice(count)) surplus.exit = true;
    while (this.#readers.length < count) {
      const handle = { exit: false };
      const program = reader(this.#readers.push(handle), {
        mode: () => (handle.exit ? 'exit' : this.flood ? 'flood' : 'paced'),
        client: () => this.corruption.client(),
        report: this.events.onReaderOutcome,
      });
      void this.#follow(this.guest.start(program));
    }
  }

  /** Kills the processes. They end as the machine runs on, unless they are stuck in the driver. */
  stop(): void {
    this.#stopped = true;
    for (const job of this.#jobs) job.kill();
  }

  get hasProcesses(): boolean {
    return this.#jobs.size > 0;
  }

  async #follow<Result>(job: Job<Result>): Promise<Result | undefined> {
    this.#jobs.add(job);
    try {
      const result = await job.result;
      return this.#stopped ? undefined : result;
    } catch (error) {
      const isTimeout = error instanceof GuestError && error.reason === 'timeout';
      if (!this.#stopped && !isTimeout) this.events.onDeath(error as Error);
      return undefined;
    } finally {
      this.#jobs.delete(job);
    }
  }
}
