/** What the keys do with the selected file. */
import path from 'node:path/posix';
import { type Entry, realPath } from '../../kernel/user/inventory/entry.js';
import type { SessionCommand } from '../session/state.js';
import { HOME } from '../session/workbench/state.js';
import { EMPTY_LINE, textOf } from '../text/line-editor.js';
import type { FileAction } from './actions.js';
import { selectAt, selectionOf } from './selection.js';
import type { DashboardState } from './store.js';
import { FIRST_VIEW, type Place, type ViewState } from './view-state.js';

const LONGEST_TRAIL = 200;

export interface Step {
  readonly viewState: ViewState;
  readonly command?: SessionCommand;
}

export function closeFile(current: ViewState): ViewState {
  const view = current.opened?.from ?? current.view;
  return { ...current, view, opened: undefined, offset: 0, showsOutcome: false };
}

function visit(current: ViewState, place: Place): ViewState {
  const trail = current.view === 'Devices' ? [...current.trail, current.place] : [FIRST_VIEW.place];
  return { ...closeFile(current), view: 'Devices', place, trail: trail.slice(-LONGEST_TRAIL) };
}

function goBack(current: ViewState): ViewState {
  if (current.opened) return closeFile(current);
  const place =
    current.trail.at(-1) ?? (current.place.folder === HOME ? current.place : FIRST_VIEW.place);
  return { ...current, place, trail: current.trail.slice(0, -1), showsOutcome: false };
}

/** From the first page or an open file, that is the folder in which the entry lies. */
function goUp(current: ViewState, entry: Entry | undefined): ViewState {
  const from = current.opened || current.place.folder === HOME ? entry?.path : current.place.folder;
  if (from === undefined) return current;
  const folder = path.dirname(from);
  return visit(current, { folder: folder === '/' ? HOME : folder, path: from, index: 0 });
}

const asking = (viewState: ViewState, command: SessionCommand): Step => ({
  viewState: { ...viewState, prompt: undefined, showsOutcome: true },
  command,
});

function open(current: ViewState, entry: Entry): Step {
  if (entry.role === 'major') return asking(current, { type: 'make-node', entry });
  if (entry.type === 'folder')
    return { viewState: visit(current, { folder: realPath(entry), index: 0 }) };
  const opened = current.opened ?? { entry, from: current.view };
  return { viewState: { ...current, view: 'Devices', opened, offset: 0 } };
}

export function actOnFile(before: ViewState, action: FileAction, state: DashboardState): Step {
  const { entry, index } = selectionOf(before, state);
  // From here on the selection stays with this entry, however the list changes.
  const current = selectAt(before, state, index);
  const { prompt } = current;
  if (action === 'send' && prompt)
    return asking(current, { type: 'write', entry: prompt.entry, text: textOf(prompt.line) });
  if (action === 'previous') return { viewState: goBack(current) };
  if (action === 'parent') return { viewState: goUp(current, entry) };
  if (!entry) return { viewState: current };
  if (action === 'bind' || action === 'aim-readers')
    return asking(current, { type: action, entry });
  if (action === 'open') return open(current, entry);
  const isFile = entry.type !== 'folder' && entry.role !== 'major';
  return { viewState: isFile ? { ...current, prompt: { entry, line: EMPTY_LINE } } : current };
}
