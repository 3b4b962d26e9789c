import { Worker } from 'node:worker_threads';

let spare: Worker | undefined;

/** The build puts the worker's entry point beside every other file. */
const start = (): Worker => new Worker(new URL('./session-start.cjs', import.meta.url));

/** Starts the session's thread before it is known to be needed. It waits, and keeps nothing alive. */
export function prepareSessionThread(): void {
  spare = start();
  // Whoever takes the thread hears of its errors; if nobody does, they do not matter.
  spare.on('error', () => {}).unref();
}

export function takeSessionThread(): Worker {
  const worker = spare ?? start();
  spare = undefined;
  worker.ref();
  return worker;
}
