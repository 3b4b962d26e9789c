/** The views under `tab`, and how keys move among and within them. */
import type { Line } from '../text/line.js';
import type { ViewAction } from './keys.js';
import { overviewLayout } from './layout.js';
import { inside } from './panel.js';
import { buildLines } from './panes/build-lines.js';
import { checkLines } from './panes/check-lines.js';
import { clampOffset } from './panes/document-pane.js';
import { helpLines } from './panes/help-lines.js';
import { lockDetailLines } from './panes/lock-lines.js';
import { type LogPosition, scrollLog } from './panes/log-pane.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';

export const VIEWS = ['Overview', 'Locks', 'Log', 'Build', 'Checks'] as const;

export interface ViewState {
  readonly view: (typeof VIEWS)[number];
  /** The help covers the view. */
  readonly help: boolean;
  /** How far a document is scrolled. */
  readonly offset: number;
  readonly logPosition: LogPosition;
}

export const FIRST_VIEW: ViewState = {
  view: 'Overview',
  help: false,
  offset: 0,
  logPosition: undefined,
};

const WHEEL_LINES = 3;

/** The text on the screen, if what shows is a document. */
export function documentLines(
  { view, help }: ViewState,
  state: DashboardState,
  body: Size,
): Line[] | undefined {
  const { width } = inside(body);
  if (help) return helpLines(width);
  if (view === 'Checks') return checkLines(state, width);
  if (view === 'Locks') return lockDetailLines(state, width);
  return view === 'Build' ? buildLines(state, width) : undefined;
}

function scroll(
  current: ViewState,
  { direction, amount }: ViewAction & { type: 'scroll' },
  state: DashboardState,
  body: Size,
): ViewState {
  const lines = documentLines(current, state, body);
  const pane = lines || current.view === 'Log' ? body : overviewLayout(state, body).log;
  if (!pane) return current;
  const room = inside(pane);
  const count =
    direction *
    { line: 1, wheel: WHEEL_LINES, page: Math.max(1, room.height - 1), all: Infinity }[amount];
  if (!lines)
    return { ...current, logPosition: scrollLog(state.log, current.logPosition, count, room) };
  const clamp = (offset: number): number => clampOffset(offset, lines.length, room.height);
  return { ...current, offset: clamp(clamp(current.offset) + count) };
}

export function nextViewState(
  current: ViewState,
  action: ViewAction,
  state: DashboardState,
  body: Size,
): ViewState {
  switch (action.type) {
    case 'scroll':
      return scroll(current, action, state, body);
    case 'help':
      return { ...current, help: !current.help, offset: 0 };
    case 'back':
      return current.help ? { ...current, help: false, offset: 0 } : FIRST_VIEW;
    case 'next-view': {
      const view =
        VIEWS.at((VIEWS.indexOf(current.view) + action.step) % VIEWS.length) ?? 'Overview';
      return { ...current, view, help: false, offset: 0 };
    }
  }
}
