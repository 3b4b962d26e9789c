import { memo, type ReactElement } from 'react';
import type { LogEntry } from '../../session/state.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { formatLogTime, plural } from '../../text/quantities.js';
import { paint, STYLES } from '../../text/styles.js';
import { inside, Panel } from '../panel.js';
import type { LogWindow } from '../store.js';
import type { Size } from '../terminal.js';

/** By syslog level, from emergency to debug. */
const LEVEL_STYLES = [
  STYLES.alarm,
  STYLES.alarm,
  STYLES.alarm,
  STYLES.red,
  STYLES.yellow,
  '',
  '',
  STYLES.dim,
];
const TITLE = [paint.bold('Log')];

/** The number of entries up to the last one shown, counted from the first ever. None: follow. */
export type LogPosition = number | undefined;

function entryLines(entry: LogEntry | undefined, width: number): Line[] {
  if (!entry) return [];
  if ('note' in entry) return wrap([paint.cyan(`── ${foreignName(entry.note)}`)], width, 3);
  const time = `${formatLogTime(entry.time)} `;
  return foreignLines(entry.text, LEVEL_STYLES[entry.level]).flatMap((line) =>
    wrap([paint.dim(time), ...line], width, time.length),
  );
}

/** How many of the kept entries lie up to the last one shown. The pane stays full at the top. */
function shownEnd(
  { entries, dropped }: LogWindow,
  position: number,
  { width, height }: Size,
): number {
  let least = 0;
  for (let rows = 0; least < entries.length; least++) {
    rows += entryLines(entries[least], width).length;
    if (rows > height && least > 0) break;
  }
  return Math.min(entries.length, Math.max(least, position - dropped));
}

/** Moves by `count` entries. `room` is the inside of the pane. */
export function scrollLog(
  log: LogWindow,
  position: LogPosition,
  count: number,
  room: Size,
): LogPosition {
  const from = shownEnd(log, position ?? Infinity, room) + log.dropped;
  const end = shownEnd(log, from + count, room);
  return end === log.entries.length ? undefined : end + log.dropped;
}

interface Props extends Size {
  readonly log: LogWindow;
  readonly position: LogPosition;
  readonly title?: Line;
}

export const LogPane = memo(function LogPane({
  log,
  position,
  title = TITLE,
  ...size
}: Props): ReactElement {
  const room = inside(size);
  const end = position === undefined ? log.entries.length : shownEnd(log, position, room);
  const lines: Line[] = [];
  for (let index = end - 1; index >= 0 && lines.length < room.height; index--) {
    lines.unshift(...entryLines(log.entries[index], room.width));
  }
  const newer = log.entries.length - end;
  const caption =
    newer > 0
      ? [paint.yellow(`↓ ${plural(newer, 'newer line')}`), paint.dim(' · End follows')]
      : [];
  return <Panel title={title} caption={caption} lines={lines.slice(-room.height)} {...size} />;
});
