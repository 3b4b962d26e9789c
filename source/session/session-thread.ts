import { Worker } from 'node:worker_threads';

let thread: Worker | undefined;

/** Starts the thread at the first call. The build puts its entry point beside every other file. */
export const sessionThread = (): Worker =>
  (thread ??= new Worker(new URL('./session-start.cjs', import.meta.url)));

/** Asks a worker to quit, and ends it by force if it takes too long to stop its tools and remove its files. */
export async function stopWorker(worker: Worker, timeout: number): Promise<void> {
  // A worker that has ended has no thread.
  if (worker.threadId < 0) return;
  const timer = setTimeout(() => void worker.terminate(), timeout);
  await new Promise((resolve) => worker.once('exit', resolve).postMessage({ type: 'quit' }));
  clearTimeout(timer);
}
