import type { Job, Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import type { GuestJobs } from '../guest-jobs.js';

/** Longer than anything takes that does not wait. */
export const PROMPT_ANSWER: Nanoseconds = 150e6;

/** One thing that the screen asks of the guest again and again. It may block, so nothing waits for it. */
export class Errand {
  private job: Job<unknown> | undefined;

  constructor(private readonly jobs: GuestJobs) {}

  get isRunning(): boolean {
    return this.job !== undefined;
  }

  /** Runs a program at the guest's own pace, unless the last is still at it. */
  renew<Result>(program: Program<Result>, onResult: (result: Result) => void): void {
    if (this.job) return;
    const job = (this.job = this.jobs.start(program));
    void job.result.then((result) => {
      if (this.job !== job) return;
      this.job = undefined;
      if (result !== undefined) onResult(result);
    });
  }

  /** For the answer to a key: gives up the last program, and hurries this one for a moment. */
  replace<Result>(
    program: Program<Result>,
    onResult: (result: Result) => void,
    patience = PROMPT_ANSWER,
  ): Promise<void> {
    this.job?.kill();
    this.job = undefined;
    this.renew(program, onResult);
    return this.jobs.hurry(this.job!.result, patience);
  }

  /** Gives what settles once the process is gone, if there was one. */
  cancel(): Promise<unknown> | undefined {
    const job = this.job;
    this.job = undefined;
    job?.kill();
    return job?.result;
  }
}
