import { fit, type Line, lineWidth } from './line.js';
import { paint } from './styles.js';

export interface Column {
  readonly heading: string;
  readonly align?: 'right';
  /** Room to keep for changing figures, so that the columns stand still. */
  readonly minWidth?: number;
}

const WIDEST_GAP = 4;
const NARROWEST_FIRST_COLUMN = 8;

/** Lays out a table. If it is too wide, first the gaps shrink, and then the first column. */
export function tableLines(
  columns: readonly Column[],
  rows: readonly (readonly Line[])[],
  width: number,
): Line[] {
  const cells = [columns.map(({ heading }): Line => [paint.dim(heading)]), ...rows];
  const widths = columns.map(({ minWidth = 0 }, index) =>
    Math.max(minWidth, ...cells.map((row) => lineWidth(row[index] ?? []))),
  );
  const gapCount = columns.length - 1;
  const spare = widths.reduce((left, taken) => left - taken, width);
  const [first = 0] = widths;
  widths[0] = Math.min(first, Math.max(NARROWEST_FIRST_COLUMN, first + spare - gapCount));
  const gapBefore = (index: number): string =>
    ' '.repeat(Math.max(1, Math.min(WIDEST_GAP, Math.floor((spare + index - 1) / gapCount))));
  return cells.map((row) =>
    row.flatMap((cell, index) => {
      const cellWidth = widths[index] ?? 0;
      const padding = columns[index]?.align === 'right' ? cellWidth - lineWidth(cell) : 0;
      return [index > 0 ? gapBefore(index) : '', ...fit([' '.repeat(padding), ...cell], cellWidth)];
    }),
  );
}
