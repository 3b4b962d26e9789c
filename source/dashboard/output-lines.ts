import type { Reading } from '../session/state.js';
import { foreignLines } from '../text/foreign-text.js';
import { type Line, lineWidth } from '../text/line.js';

/** The text of a read, without the blank lines that end it. */
export function outputLines(reading: Reading | undefined): Line[] {
  const lines = reading && 'text' in reading ? foreignLines(reading.text) : [];
  return lines.slice(0, lines.findLastIndex((line) => lineWidth(line) > 0) + 1);
}
