/** The entry point of the thread that grades the dashboard's driver once. Any message stops it. */
import os from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { UserError } from '../../../kernel/host/user-error.js';
import type { Checks } from '../../session/check-runner.js';
import { openTarget } from '../../target/index.js';
import type { SessionOptions } from '../../target/options.js';
import { gradeDriver } from '../grade.js';

const post = (checks: Checks): void => parentPort?.postMessage(checks);
const stop = new AbortController();
const { signal } = stop;
parentPort?.once('message', () => stop.abort());

// Only on Linux does this suspend the other threads as they are.
if (process.platform === 'linux') os.setPriority(os.constants.priority.PRIORITY_LOW);

try {
  const target = await openTarget(workerData as SessionOptions, { signal });
  try {
    post({ grade: await gradeDriver(target, { signal, onStep: (step) => post({ step }) }) });
  } finally {
    await target.project.dispose();
  }
} catch (error) {
  if (error instanceof UserError) post({ failure: error.message });
  else if (!signal.aborted) throw error;
}
process.exit();
