import { foreignLines } from '../../text/foreign-text.js';
import { plainText } from '../../text/line.js';
import { shapeOf } from '../corruption.js';
import { column, EVIDENCE_WIDTH } from './timeline.js';

const [SAME, DIFFERENT] = [' │ ', ' ≠ '];
const WIDTH = Math.floor((EVIDENCE_WIDTH - SAME.length) / 2);
const MOST_ROWS = 20;
/** Columns of a difference that are kept in view. */
const CONTEXT = 8;

const rowsOf = (text: string): string[] => foreignLines(text.trimEnd()).map(plainText);

function firstDifference(a: string, b: string): number {
  const index = [...a].findIndex((character, at) => character !== b[at]);
  return index < 0 ? a.length : index;
}

/** A corrupt block beside the right one. Rows that differ by more than their figures are marked. */
export function sideBySide(seen: string, expected: string): string[] {
  const [left, right] = [rowsOf(seen), rowsOf(expected)];
  const length = Math.max(left.length, right.length);
  const rows = Array.from({ length }, (_, row) => [left[row] ?? '', right[row] ?? ''] as const);
  const differ = ([a, b]: readonly [string, string]): boolean => shapeOf(a) !== shapeOf(b);

  // The margin goes first. More is cut off the left only to bring a difference into view.
  const margin = Math.min(WIDTH, ...rows.flat().map((row) => row.search(/\S/) >>> 0));
  const nearest = Math.min(...rows.filter(differ).map((row) => firstDifference(...row)));
  const skip = Math.max(margin, Number.isFinite(nearest) ? nearest + CONTEXT - WIDTH : 0);
  const line = (a: string, divider: string, b: string): string =>
    (column(a, WIDTH) + divider + column(b, WIDTH)).trimEnd();
  return [
    line('What it read', SAME, 'The whole block most like it'),
    ...rows
      .slice(0, MOST_ROWS)
      .map((row) =>
        line(
          row[0].slice(skip).trimEnd(),
          differ(row) ? DIFFERENT : SAME,
          row[1].slice(skip).trimEnd(),
        ),
      ),
    ...(length > MOST_ROWS ? [`… and ${length - MOST_ROWS} more rows`] : []),
  ];
}
