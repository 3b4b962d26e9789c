import { type Guest, GuestError, type Job, type Nanoseconds } from '../../kernel/guest/index.js';
import type { Program } from '../../kernel/guest/program.js';
import { sleep } from '../../kernel/user/system-calls.js';

/** How long a reload waits for the driver's users, before it goes on without them. */
const DRAIN_TIMEOUT: Nanoseconds = 1e9;
const WAITING_STEP: Nanoseconds = 1e6;

export function* sleepWhile(holds: () => boolean, step = WAITING_STEP): Program<void> {
  while (holds()) yield* sleep(step);
}

/** The dashboard's own guest processes. One that is killed or fails gives nothing, and never rejects. */
export class GuestJobs {
  private readonly running = new Set<Job<unknown>>();

  /** `onFailure` is told when a process hangs, or ends when nobody told it to. */
  constructor(
    private readonly guest: Guest,
    private readonly onFailure: (error: unknown) => void,
  ) {}

  /** Runs a program at the guest's own pace, for as long as it takes. */
  start<Result>(program: Program<Result>): Job<Result | undefined> {
    return this.track(this.guest.start(program));
  }

  /** Runs a program at full speed, even in a pause. Only its timeout can kill it. */
  run<Result>(program: Program<Result>, timeout?: Nanoseconds): Promise<Result | undefined> {
    return this.track({ result: this.guest.run(program, { timeout }), kill() {} }).result;
  }

  /** Runs the machine at full speed, even in a pause, until `work` is done or the time is up. */
  async fastForward(work: Promise<unknown>, timeout = DRAIN_TIMEOUT): Promise<void> {
    let deadline = this.guest.now() + timeout;
    const stop = (): void => void (deadline = 0);
    work.then(stop, stop);
    await this.run(sleepWhile(() => this.guest.now() < deadline));
  }

  /** Settles once all have ended. That needs the machine to run, and none to be stuck in the driver. */
  killAll(): Promise<unknown> {
    for (const job of this.running) job.kill();
    return Promise.allSettled([...this.running].map(({ result }) => result));
  }

  /** Kills all, and runs the machine until they are gone. Returns whether they ended without a fault. */
  async drain(): Promise<boolean> {
    void this.killAll();
    const hasProcesses = (): boolean => this.running.size > 0;
    try {
      if (hasProcesses())
        await this.guest.run(sleepWhile(hasProcesses), { timeout: DRAIN_TIMEOUT });
      return true;
    } catch (error) {
      if (error instanceof GuestError) return false;
      throw error;
    }
  }

  private track<Result>(job: Job<Result>): Job<Result | undefined> {
    let isKilled = false;
    const tracked: Job<Result | undefined> = {
      kill() {
        isKilled = true;
        job.kill();
      },
      result: job.result
        .then(
          (result) => (isKilled ? undefined : result),
          (error) => void (isKilled || this.onFailure(error)),
        )
        .finally(() => this.running.delete(tracked)),
    };
    this.running.add(tracked);
    return tracked;
  }
}
