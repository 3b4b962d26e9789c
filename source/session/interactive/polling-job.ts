import type { Job, Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import type { GuestJobs } from '../guest-jobs.js';

/** A program that takes longer than this is blocked. */
export const BLOCKED_AFTER: Nanoseconds = 150e6;

/** A guest process that fetches data for the screen again and again. It may block, so nothing waits for it. */
export class PollingJob {
  private job: Job<unknown> | undefined;

  constructor(private readonly jobs: GuestJobs) {}

  get isRunning(): boolean {
    return this.job !== undefined;
  }

  /** Runs a program at the guest's own pace, unless the previous one is still running. */
  poll<Result>(program: Program<Result>, onResult: (result: Result) => void): void {
    if (this.job) return;
    const job = (this.job = this.jobs.start(program));
    void job.result.then((result) => {
      if (this.job !== job) return;
      this.job = undefined;
      if (result !== undefined) onResult(result);
    });
  }

  /** Kills the previous program, and runs this one at full speed for a moment, to answer a key. */
  restart<Result>(
    program: Program<Result>,
    onResult: (result: Result) => void,
    timeout = BLOCKED_AFTER,
  ): Promise<void> {
    void this.cancel();
    this.poll(program, onResult);
    return this.jobs.fastForward(this.job!.result, timeout);
  }

  /** If a process is running, kills it and returns a promise that settles once it is gone. */
  cancel(): Promise<unknown> | undefined {
    const job = this.job;
    this.job = undefined;
    job?.kill();
    return job?.result;
  }
}
