/** Turns input into the next view state, and into effects on the session and the terminal. */
import { applyEdit } from '../text/line-editor.js';
import type { Action, Outcome } from './actions.js';
import { panesOf } from './driver-panes.js';
import { actOnFile } from './file-actions.js';
import { firstEvent, type InputEvent } from './input.js';
import { actionOf, type Scope } from './keys.js';
import { bodySize, isTooSmall, overviewLayout } from './layout.js';
import { type Cell, inside } from './panel.js';
import { consoleRoom } from './panes/console-pane.js';
import { devicesLayout, folderRows } from './panes/devices-view.js';
import { visibleRows } from './panes/entry-rows.js';
import { activeScopes, usualScopes } from './scopes.js';
import { selectAt, selectionOf } from './selection.js';
import type { ViewProps } from './view-state.js';
import { distanceOf, nextViewState } from './views.js';

/** The header and a pane's border lie above its first row. */
const FIRST_ROW = 2;

function perform(action: Action | undefined, context: ViewProps, scopes: Scope[]): Outcome {
  const { viewState, state } = context;
  const { prompt, shellPosition } = viewState;
  const body = bodySize(context);
  if (!action) return {};
  if ('file' in action) return actOnFile(viewState, action.file, state);
  if ('view' in action) {
    return scopes.includes('console') && action.view.type === 'scroll'
      ? { effect: { consoleScroll: distanceOf(action.view, consoleRoom(body).height) } }
      : { viewState: nextViewState(action.view, { ...context, ...body }) };
  }
  if ('edit' in action) {
    if (!prompt)
      return perform({ session: { type: 'shell-key', key: action.edit } }, context, scopes);
    const line = applyEdit(prompt.line, action.edit);
    return { viewState: { ...viewState, prompt: { ...prompt, line } } };
  }
  if (shellPosition === undefined) return { effect: action };
  return { effect: action, viewState: { ...viewState, shellPosition: undefined } };
}

function click({ column, row }: Cell, context: ViewProps, scopes: Scope[]): Outcome {
  const { viewState, state, ...screen } = context;
  const isOverview = viewState.view === 'Overview' && !viewState.help && !state.setup;
  const overview = overviewLayout(state, bodySize(screen));
  if (isOverview && row === overview.bar?.row) {
    const key = panesOf(state).barKeyAt?.(column, screen.width) ?? '';
    return perform(actionOf(key, scopes), context, scopes);
  }
  const { list } = devicesLayout(state, bodySize(screen));
  if (!scopes.includes('files') || column >= (isOverview ? overview.main : list).width) return {};
  const selection = selectionOf(viewState, state);
  const { entries = [] } = selection;
  const rows = isOverview
    ? visibleRows(entries, selection.entry, inside(overview.main).height)
    : folderRows(viewState.location.folder, selection, state, inside(list).height);
  const clicked = rows[row - FIRST_ROW];
  if (typeof clicked !== 'object') return {};
  if (clicked === selection.entry) return actOnFile(viewState, 'open', state);
  return { viewState: selectAt(viewState, state, entries.indexOf(clicked)) };
}

function actionFor({ name, raw, isMouse }: InputEvent, scopes: Scope[]): Action | undefined {
  const action = actionOf(name, scopes);
  if (action || isMouse) return action;
  if (scopes.includes('console')) return { session: { type: 'console-input', text: raw } };
  return name === 'text' ? { edit: { insert: raw } } : undefined;
}

/** Handles only the first event in the input, since each key may change what the next means. */
export function handleInput(input: string, context: ViewProps): Outcome & { rest: string } {
  const { viewState, state, ...screen } = context;
  const scopes = isTooSmall(screen) ? usualScopes(state) : activeScopes(viewState, state);
  const event = firstEvent(input, scopes.includes('editing') || scopes.includes('console'));
  const outcome = event.click
    ? click(event.click, context, scopes)
    : perform(actionFor(event, scopes), context, scopes);
  return { ...outcome, rest: input.slice(event.raw.length) };
}
