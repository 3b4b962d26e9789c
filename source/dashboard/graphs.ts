import type { Line } from '../text/line.js';
import { paint, type StyleName } from '../text/styles.js';

const PARTIAL_CELLS = ['', '▏', '▎', '▍', '▌', '▋', '▊', '▉'];
const LEVELS = '▁▂▃▄▅▆▇█';
/** Less than this would be shown as 0.0%. */
const SMALLEST_SHARE = 0.0005;

/** Draws shares side by side, to an eighth of a cell. Even a small load gets one eighth. */
export function bar(parts: readonly { share: number; style: StyleName }[], width: number): Line {
  const total = parts.reduce((sum, { share }) => sum + share, 0);
  const eighths =
    total < SMALLEST_SHARE ? 0 : Math.max(1, Math.round(Math.min(1, total) * width * 8));
  const cells = '█'.repeat(eighths >> 3) + PARTIAL_CELLS[eighths % 8];
  let reached = 0;
  const spans = parts.map(({ share, style }) => {
    const start = Math.round((reached / total) * cells.length);
    reached += share;
    return paint[style](cells.slice(start, Math.round((reached / total) * cells.length)));
  });
  return [...spans, paint.dim('·'.repeat(width - cells.length))];
}

/** Draws the newest values, with the last at the right. A value of `top` fills its cell. */
export function sparkline(values: readonly number[], top: number, width: number): string {
  const level = (value: number): number =>
    Math.round(Math.min(1, value / top) * (LEVELS.length - 1));
  return values
    .slice(Math.max(0, values.length - width))
    .map((value) => LEVELS[level(value)])
    .join('')
    .padStart(width);
}
