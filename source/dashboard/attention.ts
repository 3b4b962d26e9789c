import type { TerminalSize } from '../../kernel/terminal.js';
import { type Attention, HOME } from '../session/workbench/state.js';
import { inside } from './panel.js';
import { consoleRoom } from './panes/console-pane.js';
import { selectionOf } from './selection.js';
import type { DashboardState } from './store.js';
import type { Size } from './terminal.js';
import type { ViewState } from './view-state.js';

const terminalSize = ({ width, height }: Size): TerminalSize => ({
  columns: Math.max(2, width),
  rows: Math.max(1, height),
});

/** What the view needs of the guest. The views of a kfetch driver's usual work need nothing. */
export function attentionOf(viewState: ViewState, state: DashboardState, body: Size): Attention {
  const { view, place, opened } = viewState;
  if (view === 'Shell') return { shell: terminalSize(inside(body)) };
  if (view === 'Console') return { console: terminalSize(consoleRoom(body)) };
  const { entry } = selectionOf(viewState, state);
  const file = entry && { entry, isOpen: opened !== undefined };
  if (view === 'Devices')
    return opened ? { file } : { folder: place.folder, inventory: place.folder === HOME, file };
  const listsCreations = view === 'Overview' && !state.isKfetch && state.loads > 0;
  return listsCreations ? { inventory: true, file } : {};
}
