import type { TerminalSize } from '../../kernel/guest/index.js';
import { type VisibleData, HOME } from '../session/interactive/state.js';
import { panesOf } from './driver-panes.js';
import { inside, type Size } from './panel.js';
import { consoleRoom } from './panes/console-pane.js';
import { selectionOf } from './selection.js';
import type { ViewProps } from './view-state.js';

const terminalSize = ({ width, height }: Size): TerminalSize => ({
  columns: Math.max(2, width),
  rows: Math.max(1, height),
});

/** Says which of the guest's data is on the screen, so that the session fetches nothing else. */
export function visibleDataOf({ state, viewState, ...body }: ViewProps): VisibleData {
  const { view, location, opened } = viewState;
  if (view === 'Shell') return { shell: terminalSize(inside(body)) };
  if (view === 'Console') return { console: terminalSize(consoleRoom(body)) };
  const { entry } = selectionOf(viewState, state);
  const file = entry && { entry, isOpen: opened !== undefined };
  if (view === 'Devices')
    return opened
      ? { file }
      : { folder: location.folder, inventory: location.folder === HOME, file };
  const listsFiles = view === 'Overview' && panesOf(state).listsFiles && state.loads > 0;
  return listsFiles ? { inventory: true, file } : {};
}
