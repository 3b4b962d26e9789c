/** Describes the guest's files, one on each row. */
import {
  type InventoryEntry,
  type Inventory,
  isReadable,
  isWritable,
  mknodLine,
} from '../../kernel/user/inventory/entry.js';
import { foreignName } from './foreign-text.js';
import { fit, type Line, lineWidth, type Span } from './line.js';
import { plural } from './quantities.js';
import { paint } from './styles.js';

const TONES = { good: 'green', waiting: 'yellow' } as const;

/** A file's permissions or device number, or the status of a device or driver. */
export function detailOf(entry: InventoryEntry): Span {
  const { role, status, device, type } = entry;
  if (role === 'major') return paint.yellow(`no node: ${mknodLine(entry)}`);
  if (status) return paint[status.tone ? TONES[status.tone] : 'dim'](foreignName(status.text));
  if (device) return paint.dim(`${type[0]} ${device.major}:${device.minor}`);
  if (type !== 'file' || entry.permissions === undefined) return paint.dim('');
  return paint.dim(`${isReadable(entry) ? 'r' : '-'}${isWritable(entry) ? 'w' : '-'}`);
}

/** What a module has created, with no row cut short. */
export function inventoryLines(moduleName: string, { entries, omitted }: Inventory): Line[] {
  const name = foreignName(moduleName);
  if (entries.length === 0)
    return [[`${name} is loaded, and has created nothing in /dev, /proc or /sys.`]];
  const paths = entries.map(({ path }): Line => [foreignName(path)]);
  const roleWidth = Math.max(...entries.map(({ role = '' }) => role.length));
  const pathWidth = Math.max(...paths.map(lineWidth));
  const rows = entries.map((entry, index): Line => {
    const detail = detailOf(entry);
    return [
      paint.dim(`  ${(entry.role ?? '').padEnd(roleWidth)}  `),
      ...(detail.text ? [...fit(paths[index]!, pathWidth + 2), detail] : paths[index]!),
    ];
  });
  const rest = omitted > 0 ? [[paint.dim(`  and ${plural(omitted, 'more file')}`)]] : [];
  return [[`${name} is loaded, and has created:`], ...rows, ...rest];
}
