import { filterControls } from './control-filter.js';
import { type Line, toAnsi, UNWRAPPED } from './line.js';
import { wantsColour } from './wants-colour.js';

/** Off a terminal, no line wraps. */
export const outputWidth = (): number => process.stdout.columns || UNWRAPPED;

export function print(lines: readonly Line[], stream: NodeJS.WriteStream = process.stdout): void {
  const colour = wantsColour() && stream.isTTY;
  stream.write(lines.map((line) => `${toAnsi(line, colour).trimEnd()}\n`).join(''));
}

/** For what is no part of the result. */
export const printAside = (lines: readonly Line[]): void => print(lines, process.stderr);

/** Notes are no part of the result, and may quote file names. */
export function printNotes(notes: readonly string[] = []): void {
  for (const note of notes) process.stderr.write(`${filterControls(note, false)}\n`);
}
