import { openTarget, type Target } from '../target/index.js';
import type { SessionOptions } from '../target/options.js';
import { printNotes } from '../text/print.js';
import { withProgressBar } from './progress-bar.js';

/** Opens the target of a command that prints, with its notes and then the progress of any set-up. */
export function openDriver(options: SessionOptions, signal: AbortSignal): Promise<Target> {
  return withProgressBar((onProgress) =>
    openTarget(options, { onProgress, signal, onNote: (note) => printNotes([note]) }),
  ).catch((error) => {
    signal.throwIfAborted();
    throw error;
  });
}
