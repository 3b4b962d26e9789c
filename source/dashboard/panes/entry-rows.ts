/** Lists of files, with a selection. */
import path from 'node:path/posix';
import { type InventoryEntry, realPath } from '../../../kernel/user/inventory/entry.js';
import { detailOf } from '../../text/entry-lines.js';
import { foreignName } from '../../text/foreign-text.js';
import { fit, type Line, lineWidth, plainText, truncate, truncateStart } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { clampOffset } from './document-pane.js';

/** An entry, or a heading. */
export type Row = InventoryEntry | string;

/** From this width on, a list of paths shows each entry's role. */
const ROLES_WIDTH = 64;
/** When a name and its detail do not both fit, the detail gets this share of the row. */
const DETAIL_SHARE = 0.4;

/** The rows that fit, with the selected one as near the middle as the ends allow. */
export function visibleRows(
  rows: readonly Row[],
  selected: InventoryEntry | undefined,
  height: number,
): Row[] {
  const index = selected ? rows.indexOf(selected) : 0;
  const first = clampOffset(index - (height >> 1), rows.length, height);
  return rows.slice(first, first + height);
}

export interface ListStyle {
  readonly width: number;
  /** Whole paths with their roles, or the names in one folder. */
  readonly labels: 'paths' | 'names';
  readonly marksAdded: boolean;
  readonly selected?: InventoryEntry;
  readonly readerTarget?: string;
}

type Cells = Record<'label' | 'link' | 'detail', Line>;

function cellsOf(entry: InventoryEntry, { labels, readerTarget }: ListStyle): Cells {
  const name = foreignName(labels === 'paths' ? entry.path : path.basename(entry.path));
  const detail = [
    paint.yellow(realPath(entry) === readerTarget ? 'readers ' : ''),
    detailOf(entry),
  ];
  if (entry.target)
    return { label: [paint.cyan(name)], link: [paint.dim(foreignName(entry.target))], detail };
  const isFolder = entry.type === 'folder' && labels === 'names';
  return { label: [isFolder ? paint.blue(`${name}/`) : name], link: [], detail };
}

export function rowLines(rows: readonly Row[], style: ListStyle): Line[] {
  const { width, labels, marksAdded, selected } = style;
  const entries = rows.filter((row) => typeof row !== 'string');
  const cells = new Map(entries.map((entry) => [entry, cellsOf(entry, style)]));
  const widest = (measure: (cell: Cells) => number): number =>
    Math.max(0, ...[...cells.values()].map(measure));
  const hasRoles = labels === 'paths' && width >= ROLES_WIDTH;
  const roleWidth = hasRoles ? Math.max(...entries.map(({ role = '' }) => role.length)) + 2 : 0;
  const room = width - (marksAdded ? 4 : 2) - roleWidth;
  const nameColumn = widest(
    ({ label, link }) => lineWidth(label) + (link.length && lineWidth(link) + 3),
  );
  const isAligned = nameColumn + 2 + widest(({ detail }) => lineWidth(detail)) <= room;

  return rows.map((row) => {
    if (typeof row === 'string') return [paint.bold(foreignName(row))];
    const { label, link, detail: whole } = cells.get(row)!;
    const detail = truncate(
      whole,
      Math.max(Math.floor(room * DETAIL_SHARE), room - lineWidth(label) - 2),
    );
    const nameRoom = isAligned ? nameColumn : room - (lineWidth(detail) && lineWidth(detail) + 2);
    const linkRoom = nameRoom - lineWidth(label) - 3;
    const name = [
      ...truncateStart(label, nameRoom),
      ...(link.length > 0 && linkRoom > 0
        ? [paint.dim(' → '), ...truncateStart(link, linkRoom)]
        : []),
    ];
    const line = [
      row === selected ? '> ' : '  ',
      paint.green(marksAdded ? (row.isAdded ? '+ ' : '  ') : ''),
      paint.dim(hasRoles ? (row.role ?? '').padEnd(roleWidth) : ''),
      ...fit(name, nameRoom),
      ...(lineWidth(detail) > 0 ? ['  ', ...detail] : []),
    ];
    return row === selected ? [paint.selected(plainText(fit(line, width)))] : line;
  });
}

/** Such as `3 of 17`, for a list that does not fit. */
export function positionCaption(index: number, count: number, shown: number): Line {
  return count > shown ? [paint.dim(`${index + 1} of ${count}`)] : [];
}
