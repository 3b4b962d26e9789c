/** The entry point of a process that grades submissions, one at a time, until its batch disconnects. */
import { rmSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { watchInterruptions } from '../../kernel/host/interruption.js';
import type { ReadyKernel } from '../target/prepared-kernels.js';
import { gradeJob } from './grade-job.js';
import type { FromWorker, GradingJob, ToWorker } from './worker-process.js';

/** A worker that stays larger than this between jobs is replaced, which keeps a batch's memory flat. */
const MOST_RESIDENT_BYTES = 640 << 20;

/** A thread that ends this process if the batch is gone and a submission keeps the main thread busy. */
const ORPHAN_WATCH = `
  const { workerData: batch } = process.getBuiltinModule('node:worker_threads');
  let polls = 0;
  setInterval(() => process.ppid !== batch && ++polls > 3 && process.kill(process.pid, 'SIGKILL'), 1000);`;

const [scratch] = process.argv.slice(2) as [string];
const stop = watchInterruptions();
let working: Promise<unknown> = Promise.resolve();
let waiting: { resolve(kernel: ReadyKernel): void; reject(reason: unknown): void } | undefined;

const send = (message: FromWorker): void => void process.send?.(message, () => {});

const askForKernel = (): Promise<ReadyKernel> =>
  new Promise((resolve, reject) => {
    stop.signal.throwIfAborted();
    waiting = { resolve, reject };
    send('needs-linux');
  });

async function serve(job: GradingJob): Promise<void> {
  const result = await gradeJob(job, { askForKernel, signal: stop.signal });
  // V8 does not feel a guest's memory, so it would let many of them pile up.
  globalThis.gc?.();
  send(
    process.memoryUsage.rss() > MOST_RESIDENT_BYTES ? { ...result, needsNewWorker: true } : result,
  );
}

async function shutDown(): Promise<void> {
  waiting?.reject(stop.signal.reason);
  await working;
  rmSync(scratch, { recursive: true, force: true, maxRetries: 3 });
  process.exit();
}

new Worker(ORPHAN_WATCH, { eval: true, workerData: process.ppid }).unref();
stop.signal.addEventListener('abort', () => void shutDown());
process.on('disconnect', () => stop.abort());
process.on('message', (message: ToWorker) => {
  if ('kernel' in message) return waiting?.resolve(message.kernel);
  working = serve(message.job).catch((error) => {
    if (!stop.signal.aborted) throw error;
  });
});
if (!process.connected) stop.abort();
