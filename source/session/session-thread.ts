import { Worker } from 'node:worker_threads';

let thread: Worker | undefined;

/** Starts the thread at the first call. The build puts its entry point beside every other file. */
export const sessionThread = (): Worker =>
  (thread ??= new Worker(new URL('./session-start.cjs', import.meta.url)));
