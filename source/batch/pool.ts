/** Spreads a batch over worker processes. */
import os from 'node:os';
import type { ReadyKernel } from '../target/prepared-kernels.js';
import { type GradingJob, type JobResult, WorkerProcess } from './worker-process.js';

/** For Node, the compiler and a snapshot, beside a guest whose driver takes all of its memory. */
const WORKER_MEGABYTES = 512;
/** Of the computer's memory. */
const MEMORY_SHARE = 3 / 4;

/** One for each core, or as many as fit into memory. */
export function defaultJobs(
  guestMegabytes: number,
  cores = os.availableParallelism(),
  bytes = Math.min(os.totalmem(), process.constrainedMemory() || Infinity),
): number {
  const fitting = ((bytes / 2 ** 20) * MEMORY_SHARE) / (guestMegabytes + WORKER_MEGABYTES);
  return Math.max(1, Math.min(cores, Math.floor(fitting)));
}

export interface PoolOptions {
  readonly workers: number;
  /** For each job, by the wall clock. Waiting for Linux does not count. */
  readonly seconds: number;
  readonly signal: AbortSignal;
  /** A rejection ends the whole batch. */
  kernelFor(job: GradingJob): Promise<ReadyKernel>;
  /** Called as each job ends, in any order. */
  onResult(index: number, result: JobResult): void;
}

/** Leaves no process behind, whether it resolves or rejects. */
export async function runJobs(jobs: readonly GradingJob[], options: PoolOptions): Promise<void> {
  const { workers, seconds, kernelFor, onResult } = options;
  const failure = new AbortController();
  const signal = AbortSignal.any([options.signal, failure.signal]);
  const queue = jobs.entries();
  const running = new Set<WorkerProcess>();
  signal.addEventListener('abort', () => running.forEach((worker) => void worker.stop()));

  /** Runs until no job is left, or the worker has to be replaced. */
  async function keepBusy(worker: WorkerProcess, first: [number, GradingJob]): Promise<void> {
    for (let next: typeof first | undefined = first; next; next = queue.next().value) {
      const [index, job] = next;
      const result = await worker.grade(job, seconds, () => kernelFor(job));
      signal.throwIfAborted();
      onResult(index, result);
      if (result.needsNewWorker) return;
    }
  }

  /** Keeps one worker running, and replaces it as often as needed. */
  async function runSlot(): Promise<void> {
    for (const first of queue) {
      signal.throwIfAborted();
      const worker = new WorkerProcess();
      running.add(worker);
      await keepBusy(worker, first).finally(() => worker.stop());
      running.delete(worker);
    }
  }

  const slots = Array.from({ length: Math.min(workers, jobs.length) }, runSlot);
  await Promise.all(slots.map((each) => each.catch((error) => failure.abort(error))));
  signal.throwIfAborted();
}
