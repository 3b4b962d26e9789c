/** How keys move among the views and within them. */
import type { Line } from '../text/line.js';
import type { Scroll, ViewAction } from './actions.js';
import { closeFile } from './file-actions.js';
import { helpLines } from './keys.js';
import { overviewLayout } from './layout.js';
import { inside, type Size } from './panel.js';
import { buildLines } from './panes/build-lines.js';
import { checkLines } from './panes/check-lines.js';
import { contentLines, openedRoom } from './panes/content-pane.js';
import { devicesLayout } from './panes/devices-view.js';
import { clampOffset } from './panes/document-pane.js';
import { lockDetailLines } from './panes/locks-pane.js';
import { logWindow } from './panes/log-pane.js';
import { shellWindow } from './panes/shell-pane.js';
import { scopesOfView } from './scopes.js';
import { selectAt, selectionOf } from './selection.js';
import { FIRST_VIEW, type View, type ViewProps, VIEWS, type ViewState } from './view-state.js';

const WHEEL_LINES = 3;

/** Returns the text of the current view, if that view is a scrolling document. */
export function documentLines({ state, viewState, ...body }: ViewProps): Line[] | undefined {
  const { view, help } = viewState;
  const { width } = inside(body);
  if (help) return helpLines(scopesOfView(viewState, state), width);
  if (view === 'Checks') return checkLines(state, width);
  if (view === 'Locks') return lockDetailLines(state, width);
  return view === 'Build' ? buildLines(state, width) : undefined;
}

/** How many rows a scroll moves in a pane of this many. */
export function distanceOf({ direction, amount }: Scroll, height: number): number {
  const page = Math.max(1, height - 1);
  return direction * { line: 1, wheel: WHEEL_LINES, page, all: Infinity }[amount];
}

function scroll(action: Scroll, props: ViewProps): ViewState {
  const { state, viewState: current, ...body } = props;
  const { view, opened } = current;
  const scrollDocument = (lines: readonly Line[], { height }: Size): ViewState => {
    const clamp = (offset: number): number => clampOffset(offset, lines.length, height);
    return { ...current, offset: clamp(clamp(current.offset) + distanceOf(action, height)) };
  };
  const lines = documentLines(props);
  if (lines) return scrollDocument(lines, inside(body));
  if (view === 'Shell') {
    const distance = distanceOf(action, inside(body).height);
    const shellPosition = shellWindow(state, body).scroll(current.shellPosition, distance);
    return { ...current, shellPosition };
  }
  if (opened) {
    const room = openedRoom(devicesLayout(state, body).main);
    return scrollDocument(contentLines(opened.entry, state, room.width), room);
  }
  const { entry, index } = selectionOf(current, state);
  if (view === 'Devices' || (entry && action.amount === 'line'))
    return selectAt(current, state, index + distanceOf(action, body.height >> 1));
  const pane = view === 'Log' ? body : overviewLayout(state, body).log;
  if (!pane) return current;
  const distance = distanceOf(action, inside(pane).height);
  return {
    ...current,
    logPosition: logWindow(state.log, pane).scroll(current.logPosition, distance),
  };
}

const switchTo = (current: ViewState, view: View): ViewState => ({
  ...closeFile(current),
  view,
  help: false,
});

export function nextViewState(action: ViewAction, props: ViewProps): ViewState {
  const current = props.viewState;
  switch (action.type) {
    case 'scroll':
      return scroll(action, props);
    case 'help':
      return { ...current, help: !current.help, offset: 0 };
    case 'back':
      if (current.help) return { ...current, help: false, offset: 0 };
      if (current.prompt) return { ...current, prompt: undefined };
      if (current.opened) return closeFile(current);
      return { ...switchTo(current, 'Overview'), logPosition: undefined };
    case 'go-to': {
      const { location, history } = action.view === 'Devices' ? FIRST_VIEW : current;
      return { ...switchTo(current, action.view), location, history };
    }
    case 'next-view': {
      const views: readonly View[] = VIEWS;
      const from = Math.max(0, views.indexOf(current.view));
      return switchTo(current, views.at((from + action.step) % views.length)!);
    }
  }
}
