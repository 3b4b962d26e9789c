import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { overdueAfter } from '../../../kernel/guest/waits.js';
import { attempt, sleep, SystemCallError } from '../../../kernel/user/system-calls.js';
import { sleepWhile } from '../../session/guest-jobs.js';
import type { LiveGuest } from '../../session/live-guest.js';
import { describeFailure, type KfetchBlock, miscount } from '../client.js';
import { KFETCH_PATH } from '../device.js';
import { CorruptionCounter } from './corruption-counter.js';
import { ResponseTimer } from './response-timer.js';
import type { Reading } from './state.js';

/** The device is read again with the first sample that comes this long after the last read. */
const REFRESH_MS = 900;
/** How long a slow answer may hold up the next mask or the next build. */
const FETCH_TIMEOUT_MS = 3000;
/** How much more guest time an overdue answer gets, before the driver counts as hanging. */
const HANG_TIME: Nanoseconds = 10e9;
const FAST_FORWARD_STEP: Nanoseconds = 50e6;
/** A driver may refuse a second open, so the dashboard's own reads try again. */
const BUSY_RETRIES = 250;
const BUSY_PAUSE: Nanoseconds = 1e6;

interface FetchResult {
  /** Absent if the mask was refused. */
  readonly reading?: Reading;
  readonly maskError?: string;
}

type Answer = KfetchBlock | SystemCallError;

function toReading(answer: Answer): Reading {
  if (answer instanceof SystemCallError) return { error: describeFailure(answer) };
  return { ...answer, warning: miscount(answer) };
}

/** Runs the course's client on one loaded driver, both for the readers and for the output pane. */
export class KfetchClients {
  readonly corruption = new CorruptionCounter(() => this.live.isUsedByUser(KFETCH_PATH));
  private readonly answers = new ResponseTimer(() => this.live.guest.now());
  /** How many fetches have begun, and ended. */
  private readonly fetches = { begun: 0, ended: 0 };
  private refreshedAt = 0;
  private refreshing = false;
  private isFastForwarding = false;
  private stopped = false;

  constructor(private readonly live: LiveGuest) {}

  readonly client = (mask?: number): Program<KfetchBlock> =>
    this.answers.time(this.corruption.client(mask));

  /**
   * Writes the mask, if there is one, and reads the device, at full speed and even in a pause.
   * Settles after `onResult`, or sooner if the driver is slow or gives no answer.
   */
  async fetch(mask: number | undefined, onResult: (result: FetchResult) => void): Promise<void> {
    let timer: NodeJS.Timeout | undefined;
    await Promise.race([
      this.writeAndRead(mask).then((result) => result && onResult(result)),
      new Promise((resolve) => (timer = setTimeout(resolve, FETCH_TIMEOUT_MS))),
    ]);
    clearTimeout(timer);
  }

  /** Call this with each sample of the guest. */
  sample(onRefresh: (reading: Reading) => void): void {
    void this.fastForward();
    if (performance.now() - this.refreshedAt < REFRESH_MS) return;
    this.refreshedAt = performance.now();
    void this.refresh().then((reading) => reading && onRefresh(reading));
  }

  stop(): void {
    this.stopped = true;
  }

  private async writeAndRead(mask?: number): Promise<FetchResult | undefined> {
    this.fetches.begun++;
    const answer = await this.unlessStopped(this.live.jobs.run(this.retryWhileBusy(mask)));
    this.fetches.ended++;
    if (!answer) return undefined;
    if (mask !== undefined && answer instanceof SystemCallError && answer.call !== 'read') {
      const maskError = `mask refused: ${answer.message}`;
      return answer.call === 'write' ? { maskError } : { maskError, reading: toReading(answer) };
    }
    return { reading: toReading(answer) };
  }

  /** Reads the device at the guest's own pace, unless the last refresh has not finished. */
  private async refresh(): Promise<Reading | undefined> {
    if (this.refreshing) return undefined;
    const { ended } = this.fetches;
    this.refreshing = true;
    const answer = await this.unlessStopped(this.live.jobs.start(this.retryWhileBusy()).result);
    this.refreshing = false;
    // A read that overlapped a new mask may show the old fields.
    return answer && this.fetches.begun === ended ? toReading(answer) : undefined;
  }

  /**
   * Runs the guest ahead of the clock while answers are overdue. A driver that is only slow then gets
   * its time, and the user does not have to wait that long to learn of a hang.
   */
  private async fastForward(): Promise<void> {
    const isOverdue = (): boolean =>
      this.answers.isOverdue && !this.stopped && !this.live.isUsedByUser(KFETCH_PATH);
    if (this.isFastForwarding || !isOverdue()) return;
    this.isFastForwarding = true;
    await this.live.jobs.run(
      sleepWhile(isOverdue, FAST_FORWARD_STEP),
      overdueAfter(this.live.guest, HANG_TIME),
    );
    this.isFastForwarding = false;
  }

  private *retryWhileBusy(mask?: number): Program<Answer> {
    for (let retries = BUSY_RETRIES; ; retries--) {
      const answer = yield* attempt(this.client(mask));
      const isBusy = answer instanceof SystemCallError && answer.code === 'EBUSY';
      if (!isBusy || retries === 0) return answer;
      yield* sleep(BUSY_PAUSE);
    }
  }

  /** `ENOENT` may mean that the device has gone, or it may come from the driver's own `open`. */
  private async unlessStopped(pending: Promise<Answer | undefined>): Promise<Answer | undefined> {
    const answer = await pending;
    if (answer instanceof SystemCallError && ['ENOENT', 'ENXIO'].includes(answer.code ?? ''))
      await this.live.pollModule();
    return this.stopped ? undefined : answer;
  }
}
