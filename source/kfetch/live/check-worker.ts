/** The entry point of the process that checks the dashboard's driver once. It stops when its channel closes. */
import { watchInterruptions } from '../../../kernel/host/interruption.js';
import type { Checks } from '../../session/check-runner.js';
import { openTarget } from '../../target/index.js';
import type { SessionOptions } from '../../target/options.js';
import { gradeDriver } from '../grade.js';

const stop = watchInterruptions();
const { signal } = stop;
process.on('disconnect', () => stop.abort());
if (!process.connected) stop.abort();

/** Sending fails only if the dashboard has lost interest. */
const post = (checks: Checks): Promise<unknown> =>
  new Promise((resolve) => process.send?.(checks, undefined, undefined, resolve));

try {
  signal.throwIfAborted();
  const target = await openTarget(JSON.parse(process.argv[2]!) as SessionOptions, { signal });
  try {
    const onStep = (step: string): void => void post({ step });
    await post({ grade: await gradeDriver(target, { rubric: 'if-kfetch', signal, onStep }) });
  } finally {
    await target.project.dispose();
  }
} catch (error) {
  await post({ failure: error instanceof Error ? error.message : String(error) });
}
process.exit();
