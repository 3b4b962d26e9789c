import { filterControls } from './text/control-filter.js';

/** Notes are no part of the result, and may quote file names. */
export function printNotes(notes: readonly string[] = []): void {
  for (const note of notes) process.stderr.write(`${filterControls(note, false)}\n`);
}
