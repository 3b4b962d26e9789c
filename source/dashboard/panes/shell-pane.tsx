import type { ReactElement } from 'react';
import { breakRows, type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { type Cell, inside, Panel, type Size } from '../panel.js';
import type { DashboardState } from '../store.js';
import { type TailPosition, TailWindow } from '../tail.js';

/** The last line up to the cursor: output without a newline, the prompt, and what is typed. */
function beforeCursor({ transcript, shell }: DashboardState): Line {
  if (!shell) return [paint.dim('Waiting for the guest…')];
  return [...transcript.open, paint.key(shell.prompt), shell.line.before];
}

/** The space is the cursor's cell at the end of the line. */
const lastLine = (state: DashboardState): Line => [
  ...beforeCursor(state),
  `${state.shell?.line.after ?? ''} `,
];

export function shellWindow(state: DashboardState, pane: Size): TailWindow<Line> {
  const { entries, dropped } = state.transcript;
  return new TailWindow(
    { entries: [...entries, lastLine(state)], dropped },
    inside(pane),
    breakRows,
  );
}

/** Returns the cursor's position in the pane, assuming that the pane is scrolled to the end. */
export function shellCursor(state: DashboardState, pane: Size): Cell {
  const { width } = inside(pane);
  const upToCursor = breakRows([...beforeCursor(state), ' '], width);
  const rowsBelow = breakRows(lastLine(state), width).length - upToCursor.length;
  const row = Math.max(1, shellWindow(state, pane).rows(undefined).length - rowsBelow);
  return { column: lineWidth(upToCursor.at(-1)!) + 1, row };
}

interface Props extends Size {
  readonly title: Line;
  readonly state: DashboardState;
  readonly position: TailPosition;
}

export function ShellPane({ title, state, position, ...size }: Props): ReactElement {
  const window = shellWindow(state, size);
  const scrolled = window.caption(position, 'typing follows');
  const running = state.shell?.prompt === '' ? [paint.yellow('running')] : [];
  const caption = scrolled.length > 0 ? scrolled : running;
  return <Panel title={title} caption={caption} lines={window.rows(position)} {...size} />;
}
