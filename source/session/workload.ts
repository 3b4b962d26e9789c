import { type Guest, GuestError, type Job, type Nanoseconds } from '../../kernel/guest.js';
import { describeFailure, type KfetchBlock, miscount } from '../../kernel/user/kfetch.js';
import type { Program } from '../../kernel/user/program.js';
import { reader, type ReadOutcome } from '../../kernel/user/reader.js';
import { attempt, sleep, SystemCallError } from '../../kernel/user/system-calls.js';
import { CorruptionCounter } from '../check/live/corruption-counter.js';
import { AnswerClock } from './answer-clock.js';
import type { Reading } from './state.js';

/** How much more guest time an overdue answer gets, before the driver counts as hanging. */
const HANG_TIME: Nanoseconds = 10e9;
/** How long a reload waits for the driver's users, before it goes on without them. */
const PATIENCE: Nanoseconds = 1e9;
const WAITING_STEP = { drain: 1e6, hurry: 50e6 };
/** A driver may refuse a second open, so the dashboard's own reads try again. */
const BUSY_RETRIES = 250;
const BUSY_PAUSE: Nanoseconds = 1e6;

export interface WorkloadEvents {
  onReaderOutcome(outcome: ReadOutcome): void;
  /** A process hung, or ended when nobody told it to. */
  onFailure(error: unknown): void;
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
  client: () => Program<KfetchBlock>,
): Program<KfetchBlock | SystemCallError> {
  for (let retries = BUSY_RETRIES; ; retries--) {
    const result = yield* attempt(client());
    const isBusy = result instanceof SystemCallError && result.code === 'EBUSY';
    if (!isBusy || retries === 0) return result;
    yield* sleep(BUSY_PAUSE);
  }
}

function* sleepWhile(holds: () => boolean, step: Nanoseconds): Program<void> {
  while (holds()) yield* sleep(step);
}

/** The guest processes that use one loaded driver: the readers, and those that feed the screen. */
export class Workload {
  flood = false;
  readonly corruption = new CorruptionCounter();
  readonly #answers = new AnswerClock(() => this.guest.now());
  readonly #jobs = new Set<Job<unknown>>();
  readonly #readers: { exit: boolean }[] = [];
  /** How many fetches have begun, and ended. */
  readonly #fetches = { begun: 0, ended: 0 };
  #refreshing = false;
  #hurrying = false;
  #stopped = false;

  constructor(
    private readonly guest: Guest,
    private readonly events: WorkloadEvents,
  ) {}

  /** Does what the client does, at full speed and even in a pause. Gives nothing without an answer. */
  async fetch(mask?: number): Promise<FetchResult | undefined> {
    if (this.#stopped) return undefined;
    this.#fetches.begun++;
    const result = await this.#run(kfetchWhenFree(() => this.#client(mask)));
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
    if (this.#refreshing || this.#stopped) return undefined;
    const { ended } = this.#fetches;
    this.#refreshing = true;
    const result = await this.#follow(this.guest.start(kfetchWhenFree(() => this.#client())));
    this.#refreshing = false;
    // A read that overlapped a new mask may show the old fields.
    return result && this.#fetches.begun === ended ? toReading(result) : undefined;
  }

  /**
   * While answers are overdue, runs the guest ahead of the clock. So a driver that is only slow gets
   * its time, and the user need not sit through it to learn of a hang.
   */
  async hurry(): Promise<void> {
    const isOverdue = (): boolean => this.#answers.isOverdue && !this.#stopped;
    if (this.#hurrying || !isOverdue()) return;
    this.#hurrying = true;
    await this.#run(sleepWhile(isOverdue, WAITING_STEP.hurry), HANG_TIME);
    this.#hurrying = false;
  }

  setReaders(count: number): void {
    for (const surplus of this.#readers.splice(count)) surplus.exit = true;
    while (this.#readers.length < count) {
      const handle = { exit: false };
      const program = reader(this.#readers.push(handle), {
        mode: () => (handle.exit ? 'exit' : this.flood ? 'flood' : 'paced'),
        client: () => this.#client(),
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

  /** Stops them, and runs the machine until they are gone. Tells whether they went without a fault. */
  async drain(): Promise<boolean> {
    this.stop();
    const hasProcesses = (): boolean => this.#jobs.size > 0;
    try {
      if (hasProcesses())
        await this.guest.run(sleepWhile(hasProcesses, WAITING_STEP.drain), { timeout: PATIENCE });
      return true;
    } catch (error) {
      if (error instanceof GuestError) return false;
      throw error;
    }
  }

  #client(mask?: number): Program<KfetchBlock> {
    return this.#answers.time(this.corruption.client(mask));
  }

  /** Only its timeout can kill it. */
  #run<Result>(program: Program<Result>, timeout?: Nanoseconds): Promise<Result | undefined> {
    return this.#follow({ result: this.guest.run(program, { timeout }), kill() {} });
  }

  async #follow<Result>(job: Job<Result>): Promise<Result | undefined> {
    this.#jobs.add(job);
    try {
      const result = await job.result;
      return this.#stopped ? undefined : result;
    } catch (error) {
      if (!this.#stopped) this.events.onFailure(error);
      return undefined;
    } finally {
      this.#jobs.delete(job);
    }
  }
}
