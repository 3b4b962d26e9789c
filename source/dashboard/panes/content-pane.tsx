import type { ReactElement } from 'react';
import { type InventoryEntry, mknodLine, realPath } from '../../../kernel/user/inventory/entry.js';
import type { Bytes, Preview } from '../../session/interactive/state.js';
import { byteLines } from '../../text/byte-lines.js';
import { detailOf } from '../../text/entry-lines.js';
import { foreignName } from '../../text/foreign-text.js';
import { type Line, truncateStart, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { inside, Panel, type Size } from '../panel.js';
import type { DashboardState } from '../store.js';
import { clampOffset } from './document-pane.js';
import { rowLines } from './entry-rows.js';

const UNREAD = {
  'write-only': 'This file is write-only. Press w to write to it.',
  foreign: 'A read may wait, or take data from another reader. Press enter to read it.',
  orphan: 'The module has gone, so a read may crash the kernel. Press enter to read it.',
  fatal: 'The driver failed while this file was being read. Press enter to read it again.',
};
const ENDINGS = { end: '', limit: ', and more follow', waiting: ' · waiting for more' };
/** No pane is tall enough to show more of a folder's entries than this. */
const MAX_CHILDREN = 100;

/** Laying out a large file takes longer than a frame may. */
const lineCache = new WeakMap<Uint8Array, { width: number; lines: Line[] }>();

function bytesLines({ bytes, ending }: Bytes, width: number): Line[] {
  const note = ending === 'waiting' ? 'The read is waiting for data.' : 'The read gave nothing.';
  if (bytes.length === 0) return [[paint.dim(note)]];
  if (lineCache.get(bytes)?.width !== width)
    lineCache.set(bytes, { width, lines: byteLines(bytes, width) });
  return lineCache.get(bytes)!.lines;
}

const previewOf = (
  entry: InventoryEntry | undefined,
  { preview }: DashboardState,
): Preview | undefined => (entry && preview?.path === realPath(entry) ? preview : undefined);

export function contentLines(entry: InventoryEntry, state: DashboardState, width: number): Line[] {
  if (entry.role === 'major') {
    const advice = `Major ${entry.device?.major} is registered, but has no node. Press enter to run:`;
    return [...wrap([advice], width), ...wrap([paint.key(mknodLine(entry))], width)];
  }
  const preview = previewOf(entry, state);
  if (!preview) return [];
  if ('error' in preview) return wrap([paint.red(foreignName(preview.error))], width);
  if ('unread' in preview) return wrap([paint.dim(UNREAD[preview.unread])], width);
  if ('bytes' in preview) return bytesLines(preview, width);
  const status = entry.status ? wrap([paint.dim(`${entry.role}: `), detailOf(entry)], width) : [];
  const children = preview.entries.slice(0, MAX_CHILDREN);
  return [...status, ...rowLines(children, { width, labels: 'names', marksAdded: !entry.isAdded })];
}

/** An open file fills the pane, except for the row that shows its path. */
export function openedRoom(pane: Size): Size {
  const { width, height } = inside(pane);
  return { width, height: height - 1 };
}

function summaryOf(preview: Preview | undefined): string {
  if (preview && 'entries' in preview) return plural(preview.entries.length, 'name');
  if (!preview || !('bytes' in preview) || preview.bytes.length === 0) return '';
  return plural(preview.bytes.length, 'byte') + ENDINGS[preview.ending];
}

interface Props extends Size {
  readonly state: DashboardState;
  readonly entry: InventoryEntry | undefined;
  readonly showsOutcome: boolean;
  /** This is set for an open file, which scrolls and has the view's title above its path. */
  readonly opened?: { readonly title: Line; readonly offset: number };
}

/** Shows the selected entry's content, and below it the result of the last write or bind. */
export function ContentPane({ state, entry, showsOutcome, opened, ...size }: Props): ReactElement {
  const { width, height } = opened ? openedRoom(size) : inside(size);
  const { outcome } = state;
  const result = outcome && paint[outcome.failed ? 'alarm' : 'green'](foreignName(outcome.text));
  const outcomeLines = showsOutcome && result ? wrap([result], width).slice(0, height) : [];
  const all = entry ? contentLines(entry, state, width) : [];
  const first = clampOffset(opened?.offset ?? 0, all.length, height);
  const room = height - outcomeLines.length;
  const shown = Array.from({ length: room }, (_, row) => all[first + row] ?? []);
  const extent = opened
    ? `↑ ↓ lines ${first + 1}-${first + room} of ${all.length}`
    : 'enter shows all';
  const caption = [summaryOf(previewOf(entry, state)), all.length > room ? extent : ''].filter(
    Boolean,
  );
  const name = entry ? truncateStart([paint.bold(foreignName(realPath(entry)))], width) : [];
  return (
    <Panel
      title={opened?.title ?? name}
      caption={caption.length > 0 ? [paint.dim(caption.join(' · '))] : []}
      lines={[...(opened ? [name] : []), ...shown, ...outcomeLines]}
      {...size}
    />
  );
}
