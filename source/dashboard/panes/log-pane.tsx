import { memo, type ReactElement } from 'react';
import type { LogEntry } from '../../session/state.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { formatLogTime } from '../../text/quantities.js';
import { paint, STYLES } from '../../text/styles.js';
import { inside, Panel, type Size } from '../panel.js';
import { type Tail, type TailPosition, TailWindow } from '../tail.js';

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

function entryLines(entry: LogEntry, width: number): Line[] {
  if ('note' in entry) return wrap([paint.cyan(`── ${foreignName(entry.note)}`)], width, 3);
  const time = `${formatLogTime(entry.time)} `;
  return foreignLines(entry.text, LEVEL_STYLES[entry.level]).flatMap((line) =>
    wrap([paint.dim(time), ...line], width, time.length),
  );
}

export function logWindow(log: Tail<LogEntry>, pane: Size): TailWindow<LogEntry> {
  return new TailWindow(log, inside(pane), entryLines);
}

interface Props extends Size {
  readonly log: Tail<LogEntry>;
  readonly position: TailPosition;
  readonly title?: Line;
}

export const LogPane = memo(function LogPane({
  log,
  position,
  title = TITLE,
  ...size
}: Props): ReactElement {
  const window = logWindow(log, size);
  const caption = window.caption(position, 'End follows');
  return <Panel title={title} caption={caption} lines={window.rows(position)} {...size} />;
});
