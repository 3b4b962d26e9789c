/** What a batch and its workers say to each other. All of it is plain data. */
import type { Grade } from '../kfetch/grade.js';
import type { SessionOptions } from '../target/options.js';
import type { ReadyKernel } from '../target/prepared-kernels.js';

/** One submission to grade. */
export interface GradingJob {
  readonly options: SessionOptions & { readonly driver: string };
  /** A hash of this program and of the options that bear on a grade. */
  readonly batchKey: string;
  /** Whether to grade it even if a result has been kept. */
  readonly isFresh: boolean;
}

export interface JobResult {
  readonly grade: Grade;
  readonly isReused?: boolean;
  /** The worker has run the submission's own code, or has failed, so it gets no other job. */
  readonly needsNewWorker?: boolean;
}

/** Only a worker looks into a submission, so it is the one to learn that a job needs Linux. */
export type FromWorker = JobResult | 'needs-linux';
export type ToWorker = { readonly job: GradingJob } | { readonly kernel: ReadyKernel };
