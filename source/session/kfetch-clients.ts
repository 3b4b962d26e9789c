import type { Nanoseconds } from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { attempt, sleep, SystemCallError } from '../../kernel/user/system-calls.js';
import { describeFailure, type KfetchBlock, miscount } from '../kfetch/client.js';
import { CorruptionCounter } from '../kfetch/corruption-counter.js';
import { AnswerClock } from './answer-clock.js';
import { type GuestJobs, sleepWhile } from './guest-jobs.js';
import { type Reading, REFRESH_MS } from './state.js';

/** How much more guest time an overdue answer gets, before the driver counts as hanging. */
const HANG_TIME: Nanoseconds = 10e9;
const HURRY_STEP: Nanoseconds = 50e6;
/** A driver may refuse a second open, so the dashboard's own reads try again. */
const BUSY_RETRIES = 250;
const BUSY_PAUSE: Nanoseconds = 1e6;

export interface ClientSurroundings {
  now(): Nanoseconds;
  /** Whether the user's own processes may be using the device, or keeping it to themselves. */
  hasOtherClients(): boolean;
  /** There is no /dev/kfetch. The client that found so waits for this, and gives nothing. */
  onMissing(): Promise<void>;
}

export interface FetchResult {
  /** Absent if the mask was refused. */
  readonly reading?: Reading;
  readonly maskError?: string;
}

type Answer = KfetchBlock | SystemCallError;

function toReading(answer: Answer): Reading {
  if (answer instanceof SystemCallError) return { error: describeFailure(answer) };
  return { ...answer, warning: miscount(answer) };
}

/** The course's client, as the readers run it and as it feeds the screen, for one loaded driver. */
export class KfetchClients {
  readonly corruption = new CorruptionCounter(() => this.surroundings.hasOtherClients());
  private readonly answers = new AnswerClock(() => this.surroundings.now());
  /** How many fetches have begun, and ended. */
  private readonly fetches = { begun: 0, ended: 0 };
  private refreshedAt = 0;
  private refreshing = false;
  private hurrying = false;
  private stopped = false;

  constructor(
    private readonly jobs: GuestJobs,
    private readonly surroundings: ClientSurroundings,
  ) {}

  client(mask?: number): Program<KfetchBlock> {
    return this.answers.time(this.corruption.client(mask));
  }

  /** Does what the client does, at full speed and even in a pause. Gives nothing without an answer. */
  async fetch(mask?: number): Promise<FetchResult | undefined> {
    this.fetches.begun++;
    const answer = await this.screen(this.jobs.run(this.whenFree(mask)));
    this.fetches.ended++;
    if (!answer) return undefined;
    if (mask !== undefined && answer instanceof SystemCallError && answer.call !== 'read') {
      const maskError = `mask refused: ${answer.message}`;
      return answer.call === 'write' ? { maskError } : { maskError, reading: toReading(answer) };
    }
    return { reading: toReading(answer) };
  }

  /** To be called with each sample of the guest. */
  sample(onRefresh: (reading: Reading) => void): void {
    void this.hurry();
    if (performance.now() - this.refreshedAt < REFRESH_MS) return;
    this.refreshedAt = performance.now();
    void this.refresh().then((reading) => reading && onRefresh(reading));
  }

  stop(): void {
    this.stopped = true;
  }

  /** Reads the device at the guest's own pace, unless the last refresh is still at it. */
  private async refresh(): Promise<Reading | undefined> {
    if (this.refreshing) return undefined;
    const { ended } = this.fetches;
    this.refreshing = true;
    const answer = await this.screen(this.jobs.start(this.whenFree()).result);
    this.refreshing = false;
    // A read that overlapped a new mask may show the old fields.
    return answer && this.fetches.begun === ended ? toReading(answer) : undefined;
  }

  /**
   * While answers are overdue, runs the guest ahead of the clock. So a driver that is only slow gets
   * its time, and the user need not sit through it to learn of a hang.
   */
  private async hurry(): Promise<void> {
    const isOverdue = (): boolean =>
      this.answers.isOverdue && !this.stopped && !this.surroundings.hasOtherClients();
    if (this.hurrying || !isOverdue()) return;
    this.hurrying = true;
    await this.jobs.run(sleepWhile(isOverdue, HURRY_STEP), HANG_TIME);
    this.hurrying = false;
  }

  private *whenFree(mask?: number): Program<Answer> {
    for (let retries = BUSY_RETRIES; ; retries--) {
      const answer = yield* attempt(this.client(mask));
      const isBusy = answer instanceof SystemCallError && answer.code === 'EBUSY';
      if (!isBusy || retries === 0) return answer;
      yield* sleep(BUSY_PAUSE);
    }
  }

  /** A driver's own `open` may say `ENOENT` too, and then the clients are not stopped. */
  private async screen(pending: Promise<Answer | undefined>): Promise<Answer | undefined> {
    const answer = await pending;
    if (answer instanceof SystemCallError && ['ENOENT', 'ENXIO'].includes(answer.code ?? ''))
      await this.surroundings.onMissing();
    return this.stopped ? undefined : answer;
  }
}
