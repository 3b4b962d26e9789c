/** What the keys do with the selected file. */
import path from 'node:path/posix';
import { type InventoryEntry, realPath } from '../../kernel/user/inventory/entry.js';
import { HOME } from '../session/interactive/state.js';
import type { SessionCommand } from '../session/state.js';
import { EMPTY_LINE, textOf } from '../text/line-editor.js';
import type { FileAction, Outcome } from './actions.js';
import { selectAt, selectionOf } from './selection.js';
import type { DashboardState } from './store.js';
import { FIRST_VIEW, type FolderPosition, type ViewState } from './view-state.js';

const HISTORY_LIMIT = 200;

export function closeFile(current: ViewState): ViewState {
  const view = current.opened?.from ?? current.view;
  return { ...current, view, opened: undefined, offset: 0, showsOutcome: false };
}

function openFolder(current: ViewState, location: FolderPosition): ViewState {
  const history =
    current.view === 'Devices' ? [...current.history, current.location] : [FIRST_VIEW.location];
  return {
    ...closeFile(current),
    view: 'Devices',
    location,
    history: history.slice(-HISTORY_LIMIT),
  };
}

function goBack(current: ViewState): ViewState {
  if (current.opened) return closeFile(current);
  const location =
    current.history.at(-1) ??
    (current.location.folder === HOME ? current.location : FIRST_VIEW.location);
  return { ...current, location, history: current.history.slice(0, -1), showsOutcome: false };
}

/** Opens the parent folder. On the first page or in an open file, that is the entry's own folder. */
function goUp(current: ViewState, entry: InventoryEntry | undefined): ViewState {
  const from =
    current.opened || current.location.folder === HOME ? entry?.path : current.location.folder;
  if (from === undefined) return current;
  const folder = path.dirname(from);
  return openFolder(current, { folder: folder === '/' ? HOME : folder, path: from, index: 0 });
}

const withCommand = (viewState: ViewState, session: SessionCommand): Outcome => ({
  viewState: { ...viewState, prompt: undefined, showsOutcome: true },
  effect: { session },
});

function open(current: ViewState, entry: InventoryEntry): Outcome {
  if (entry.role === 'major') return withCommand(current, { type: 'make-node', entry });
  if (entry.type === 'folder')
    return { viewState: openFolder(current, { folder: realPath(entry), index: 0 }) };
  const opened = current.opened ?? { entry, from: current.view };
  return { viewState: { ...current, view: 'Devices', opened, offset: 0 } };
}

export function actOnFile(before: ViewState, action: FileAction, state: DashboardState): Outcome {
  const { entry, index } = selectionOf(before, state);
  // From here on the selection stays with this entry, however the list changes.
  const current = selectAt(before, state, index);
  const { prompt } = current;
  if (action === 'send' && prompt)
    return withCommand(current, { type: 'write', entry: prompt.entry, text: textOf(prompt.line) });
  if (action === 'previous') return { viewState: goBack(current) };
  if (action === 'parent') return { viewState: goUp(current, entry) };
  if (!entry) return { viewState: current };
  if (action === 'bind' || action === 'target-readers')
    return withCommand(current, { type: action, entry });
  if (action === 'open') return open(current, entry);
  const isFile = entry.type !== 'folder' && entry.role !== 'major';
  return { viewState: isFile ? { ...current, prompt: { entry, line: EMPTY_LINE } } : current };
}
