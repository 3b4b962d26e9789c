/** Turns input into the next view state, and into effects on the session and the terminal. */
import { applyEdit } from '../text/line-editor.js';
import type { Action, Effect } from './actions.js';
import { panesOf } from './driver-panes.js';
import { actOnFile } from './file-actions.js';
import { firstEvent, type InputEvent, type Keypress } from './input.js';
import { actionOf } from './keys.js';
import { bodySize, isTooSmall, overviewLayout } from './layout.js';
import { type Cell, inside, type Size } from './panel.js';
import { consoleRoom } from './panes/console-pane.js';
import { devicesLayout, folderRows } from './panes/devices-view.js';
import { visibleRows } from './panes/entry-rows.js';
import { activeScopes, type Scope, usualScopes } from './scopes.js';
import { selectAt, selectionOf } from './selection.js';
import type { DashboardState } from './store.js';
import type { ViewState } from './view-state.js';
import { distanceOf, nextViewState } from './views.js';

/** The header and a pane's border lie above its first row. */
const FIRST_ROW = 2;

class InputHandler {
  readonly effects: Effect[] = [];
  private readonly body: Size;

  constructor(
    public viewState: ViewState,
    private readonly state: DashboardState,
    private readonly screen: Size,
  ) {
    this.body = bodySize(screen);
  }

  /** Handles the first event in the input, and returns the rest of the input. */
  handleFirst(input: string, key: Keypress): string {
    const { viewState, state } = this;
    const scopes = isTooSmall(this.screen) ? usualScopes(state) : activeScopes(viewState, state);
    const event = firstEvent(input, key, scopes.includes('editing') || scopes.includes('console'));
    const action = this.actionFor(event, scopes);
    if (action) this.perform(action, scopes);
    return input.slice(event.raw.length);
  }

  private actionFor({ name, raw, click, isMouse }: InputEvent, scopes: Scope[]): Action | void {
    if (click) return this.click(click, scopes);
    const action = actionOf(name, scopes);
    if (action || isMouse) return action;
    if (scopes.includes('console')) return { session: { type: 'console-input', text: raw } };
    if (name === 'text') return { edit: { insert: raw } };
  }

  private click({ column, row }: Cell, scopes: Scope[]): Action | void {
    const { viewState, state } = this;
    const isOverview = viewState.view === 'Overview' && !viewState.help && !state.setup;
    const overview = overviewLayout(state, this.body);
    if (isOverview && row === overview.bar?.row) {
      const key = panesOf(state).barKeyAt?.(column, this.screen.width);
      return key ? actionOf(key, scopes) : undefined;
    }
    const { list } = devicesLayout(state, this.body);
    if (!scopes.includes('files') || column >= (isOverview ? overview.main : list).width) return;
    const selection = selectionOf(viewState, state);
    const { entries = [] } = selection;
    const rows = isOverview
      ? visibleRows(entries, selection.entry, inside(overview.main).height)
      : folderRows(viewState.location.folder, selection, state, inside(list).height);
    const clicked = rows[row - FIRST_ROW];
    if (typeof clicked !== 'object') return;
    if (clicked === selection.entry) return { file: 'open' };
    this.viewState = selectAt(viewState, state, entries.indexOf(clicked));
  }

  private perform(action: Action, scopes: Scope[]): void {
    const { viewState, state } = this;
    const { prompt } = viewState;
    if ('view' in action) {
      if (scopes.includes('console') && action.view.type === 'scroll')
        this.effects.push({
          consoleScroll: distanceOf(action.view, consoleRoom(this.body).height),
        });
      else this.viewState = nextViewState(viewState, action.view, state, this.body);
    } else if ('file' in action) {
      const result = actOnFile(viewState, action.file, state);
      this.viewState = result.viewState;
      if (result.command) this.effects.push({ session: result.command });
    } else if ('edit' in action) {
      if (!prompt)
        return this.perform({ session: { type: 'shell-key', key: action.edit } }, scopes);
      this.viewState = {
        ...viewState,
        prompt: { ...prompt, line: applyEdit(prompt.line, action.edit) },
      };
    } else {
      this.effects.push(action);
      if (viewState.shellPosition !== undefined)
        this.viewState = { ...viewState, shellPosition: undefined };
    }
  }
}

/** Keys that came together are handled one by one, since each may change what the next means. */
export function handleInput(
  key: Keypress,
  viewState: ViewState,
  state: DashboardState,
  screen: Size,
): { readonly viewState: ViewState; readonly effects: readonly Effect[] } {
  const handler = new InputHandler(viewState, state, screen);
  for (let rest = key.sequence; rest !== '';) rest = handler.handleFirst(rest, key);
  return handler;
}
