import { fit, joinLines, type Line, lineWidth } from './line.js';
import { paint } from './styles.js';

export interface Column {
  readonly heading: string;
  readonly align?: 'right';
  /** Room to keep for changing figures, so that the columns stand still. */
  readonly minWidth?: number;
}

const NARROWEST_FIRST_COLUMN = 8;

/** A heading and a line a row. In a table that is too wide the gaps give way, then the first column. */
export function tableLines(
  columns: readonly Column[],
  rows: readonly (readonly Line[])[],
  width: number,
): Line[] {
  const cells = [columns.map(({ heading }): Line => [paint.dim(heading)]), ...rows];
  const widths = columns.map(({ minWidth = 0 }, index) =>
    Math.max(minWidth, ...cells.map((row) => lineWidth(row[index] ?? []))),
  );
  const [first = 0, ...others] = widths;
  const room = (gap: number): number => others.reduce((left, taken) => left - taken - gap, width);
  const gap = [3, 2].find((each) => room(each) >= first) ?? 1;
  widths[0] = Math.min(first, Math.max(NARROWEST_FIRST_COLUMN, room(gap)));
  return cells.map((row) =>
    joinLines(
      row.map((cell, index) => {
        const cellWidth = widths[index] ?? 0;
        if (columns[index]?.align === 'right')
          return [' '.repeat(cellWidth - lineWidth(cell)), ...cell];
        return index === columns.length - 1 ? cell : fit(cell, cellWidth);
      }),
      ' '.repeat(gap),
    ),
  );
}
