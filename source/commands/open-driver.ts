import { printNotes } from '../notes.js';
import { withProgressBar } from '../progress-bar.js';
import type { SessionOptions } from '../session/options.js';
import { openTarget, type Target } from '../session/target.js';

/** Opens the target of a command that prints. A set-up shows its progress, and notes follow it. */
export async function openDriver(options: SessionOptions, signal: AbortSignal): Promise<Target> {
  const target = await withProgressBar((onProgress) =>
    openTarget(options, { onProgress, signal }),
  ).catch((error) => {
    signal.throwIfAborted();
    throw error;
  });
  printNotes(target.notes);
  return target;
}
