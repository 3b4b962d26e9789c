import { bodySize, isTooSmall } from './layout.js';
import { promptCursor } from './panes/footer.js';
import { shellCursor } from './panes/shell-pane.js';
import type { DashboardState } from './store.js';
import type { Cell, Size } from './terminal.js';
import type { ViewState } from './view-state.js';

/** Where the terminal's cursor stands. It shows only where something is typed. */
export function cursorOf(
  viewState: ViewState,
  state: DashboardState,
  screen: Size,
): Cell | undefined {
  const { view, help, prompt, shellPosition } = viewState;
  if (help || state.setup || isTooSmall(screen)) return undefined;
  if (prompt) return { column: promptCursor(prompt, screen.width), row: screen.height - 1 };
  const inBody =
    view === 'Shell'
      ? shellPosition === undefined && shellCursor(state, bodySize(screen))
      : view === 'Console' && state.console?.cursor && below(state.console.cursor);
  return inBody ? below(inBody) : undefined;
}

/** The header lies above the body, and a title above the console. */
const below = ({ column, row }: Cell): Cell => ({ column, row: row + 1 });
