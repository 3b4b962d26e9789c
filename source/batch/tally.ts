import type { Progress } from '../../kernel/host/progress.js';
import { plural } from '../text/quantities.js';
import type { JobResult } from './worker-process.js';

/** The first results include the start of the workers, and would make a poor estimate. */
const GRADED_BEFORE_ESTIMATE = 4;

/** How far a batch has come, in words. */
export class Tally {
  private done = 0;
  private reused = 0;
  private ungraded = 0;
  /** When the first result came that was not reused. */
  private since: number | undefined;

  constructor(private readonly total: number) {}

  add({ grade, isReused }: JobResult): void {
    this.done++;
    if (grade.ungraded) this.ungraded++;
    if (isReused) this.reused++;
    else this.since ??= performance.now();
  }

  get progress(): Progress {
    const { done, total, since = 0 } = this;
    const graded = done - this.reused;
    const secondsEach = (performance.now() - since) / 1000 / (graded - 1);
    return {
      step: `Checked ${done} of ${total}`,
      fraction: total > 0 ? done / total : 1,
      secondsLeft: graded < GRADED_BEFORE_ESTIMATE ? undefined : secondsEach * (total - done),
    };
  }

  /** What is left to say at the end, or after an interruption. */
  get summary(): string[] {
    const { done, total, reused, ungraded } = this;
    const lines = [
      reused > 0 &&
        `Reused ${plural(reused, 'result')} of ${total} from an earlier run. --fresh grades afresh.`,
      ungraded > 0 && `${ungraded} of ${total} could not be graded. The next run tries again.`,
      done > 0 &&
        done < total &&
        `Stopped after ${done} of ${total}. The same command goes on from there.`,
    ];
    return lines.filter((line) => line !== false);
  }
}
