/** Lines of styled text that hold no control code, so their width is known. */
import stringWidth from 'string-width';
import { RESET } from './control-filter.js';

export interface Span {
  readonly text: string;
  /** SGR parameters, such as `1;33`. */
  readonly style?: string;
}

export type Line = readonly (Span | string)[];

/** A width at which no message wraps. */
export const UNWRAPPED = 10_000;

/** Latin letters, punctuation, arrows, lines and blocks: a column each, and nearly all we draw. */
const NARROW_CHARACTER =
  /[ -~\xa0-\xa8\xaf-\u024f\u2010-\u2027\u2190-\u2193\u2500-\u25a1\u25cb\u25cf\ufffd]/.source;
const NARROW = new RegExp(`^${NARROW_CHARACTER}*$`);
/** Matches a run of narrow characters except for the last, which a combining mark may follow. */
const NARROW_RUN = new RegExp(`${NARROW_CHARACTER}+(?=${NARROW_CHARACTER})`, 'g');

let segmenter: Intl.Segmenter | undefined;

function toSpan(part: Span | string): Span {
  return typeof part === 'string' ? { text: part } : part;
}

export function textWidth(text: string): number {
  if (NARROW.test(text)) return text.length;
  // string-width is slow, so it gets only the characters that are not known to be narrow.
  const rest = text.replace(NARROW_RUN, '');
  return text.length - rest.length + stringWidth(rest);
}

/** The longest start of `text` that fits. */
function textWithin(text: string, width: number): string {
  if (NARROW.test(text.slice(0, width + 1))) return text.slice(0, width);
  let length = 0;
  for (const { segment } of (segmenter ??= new Intl.Segmenter()).segment(text)) {
    if ((width -= textWidth(segment)) < 0) break;
    length += segment.length;
  }
  return text.slice(0, length);
}

export function lineWidth(line: Line): number {
  return line.reduce((width, part) => width + textWidth(toSpan(part).text), 0);
}

export function plainText(line: Line): string {
  return line.map((part) => toSpan(part).text).join('');
}

/** What fits in `width` columns, and the rest. */
function split(line: Line, width: number): [Line, Line] {
  for (const [index, part] of line.entries()) {
    const span = toSpan(part);
    const head = textWithin(span.text, width);
    if (head.length < span.text.length) {
      return [
        [...line.slice(0, index), { ...span, text: head }],
        [{ ...span, text: span.text.slice(head.length) }, ...line.slice(index + 1)],
      ];
    }
    width -= textWidth(head);
  }
  return [line, []];
}

/** Cuts a line that is too wide, and marks the cut. */
export function truncate(line: Line, width: number): Line {
  if (width <= 0) return [];
  return lineWidth(line) > width ? [...split(line, width - 1)[0], '…'] : line;
}

/** Cuts the start of a line that is too wide, as suits a path. */
export function truncateStart(line: Line, width: number): Line {
  const excess = lineWidth(line) - width;
  if (excess <= 0 || width <= 0) return truncate(line, width);
  const [, rest] = split(line, excess + 1);
  // A wide character may lie across the cut.
  return ['…', ...(lineWidth(rest) < width ? rest : split(rest, 2)[1])];
}

/** Cuts or pads a line to exactly `width` columns. */
export function fit(line: Line, width: number): Line {
  const cut = truncate(line, width);
  return [...cut, ' '.repeat(Math.max(0, width - lineWidth(cut)))];
}

/** Breaks a line into rows, after a space where one is near. Later rows are indented. */
export function wrap(line: Line, width: number, indent = 0, atSpaces = true): Line[] {
  const rows: Line[] = [];
  for (let rest = line; rows.length === 0 || rest.length > 0;) {
    const margin = rows.length > 0 ? indent : 0;
    const room = Math.max(2, width - margin);
    let [row, more] = split(rest, room);
    const text = plainText(row);
    const wordStart = textWidth(text.slice(0, text.lastIndexOf(' ') + 1));
    if (atSpaces && more.length > 0 && wordStart > room / 2) [row, more] = split(rest, wordStart);
    if (more.length > 0 && text === '') return [...rows, ['…']];
    rows.push([' '.repeat(margin), ...row]);
    rest = more;
  }
  return rows;
}

/** Breaks a line into full rows, as a terminal does. */
export const breakRows = (line: Line, width: number): Line[] => wrap(line, width, 0, false);

export function joinLines(lines: readonly Line[], separator: Span | string): Line {
  return lines.flatMap((line, index) => (index > 0 ? [separator, ...line] : line));
}

export function toAnsi(line: Line, colour: boolean): string {
  if (!colour) return plainText(line);
  return line
    .map(toSpan)
    .map(({ text, style }) => (style && text ? `\x1b[${style}m${text}${RESET}` : text))
    .join('');
}
