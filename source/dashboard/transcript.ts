/** The Shell view's scrollback. */
import { CLEAR } from '../session/interactive/state.js';
import { foreignLines } from '../text/foreign-text.js';
import { type Line, type Span, toAnsi } from '../text/line.js';
import { extendTail, type Tail } from './tail.js';

const MAX_LINES = 2000;
/** Output without newlines is cut into lines of this many characters, so that it too is dropped in time. */
const LONGEST_LINE = 2048;

export interface Transcript extends Tail<Line> {
  /** The line that has no newline yet, and the colour in which it continues. */
  readonly open: Line;
  readonly style?: string;
}

export const EMPTY_TRANSCRIPT: Transcript = { entries: [], dropped: 0, open: [] };

/** Cuts by length, because measuring widths would take too long for a flood of binary data. */
function cut(line: Line): Line[] {
  const lines: Span[][] = [[]];
  let room = LONGEST_LINE;
  for (const { text, style } of line as Span[]) {
    for (let at = 0; at < text.length;) {
      if (room === 0) {
        lines.push([]);
        room = LONGEST_LINE;
      }
      const piece = text.slice(at, at + room);
      lines.at(-1)!.push({ text: piece, style });
      at += piece.length;
      room -= piece.length;
    }
  }
  return lines;
}

export function extendTranscript(transcript: Transcript, text: string): Transcript {
  const start = text.lastIndexOf(CLEAR) + 1;
  const { open, style, ...tail } = start > 0 ? EMPTY_TRANSCRIPT : transcript;
  // The dot is added only to find out which colour is in force at the end, and is removed again.
  const lines = foreignLines(`${toAnsi(open, true)}\x1b[${style ?? 0}m${text.slice(start)}.`);
  const last = lines.pop() as Span[];
  const end = last.pop()!;
  const rest = cut([...last, { ...end, text: end.text.slice(0, -1) }]);
  const closed = [...lines.flatMap(cut), ...rest.slice(0, -1)];
  return { ...extendTail(tail, closed, MAX_LINES), open: rest.at(-1)!, style: end.style };
}
