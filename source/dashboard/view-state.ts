/** Which view is open, and what is selected or scrolled in it. The guest knows nothing of this. */
import type { InventoryEntry } from '../../kernel/user/inventory/entry.js';
import { HOME } from '../session/interactive/state.js';
import type { EditedLine } from '../text/line-editor.js';
import { joinLines, type Line, lineWidth } from '../text/line.js';
import { paint } from '../text/styles.js';
import type { Size } from './panel.js';
import type { DashboardState } from './store.js';
import type { TailPosition } from './tail.js';

/** The tab key cycles through these views. */
export const VIEWS = ['Overview', 'Locks', 'Log', 'Build', 'Checks', 'Devices'] as const;

/** The shell and the console need the tab key themselves, so each is opened by a key of its own. */
export type View = (typeof VIEWS)[number] | 'Shell' | 'Console';

/** The selection in a list that may change. If the path has gone, the index is used instead. */
export interface ListPosition {
  readonly path?: string;
  readonly index: number;
}

export interface FolderPosition extends ListPosition {
  readonly folder: string;
}

export interface ViewState {
  readonly view: View;
  /** The help covers the view. */
  readonly help: boolean;
  /** How far a document is scrolled. */
  readonly offset: number;
  readonly logPosition?: TailPosition;
  readonly shellPosition?: TailPosition;
  /** The selection in the overview's list of the module's files. */
  readonly listPosition: ListPosition;
  /** The folder that the Devices view shows, and the folders shown before it, oldest first. */
  readonly location: FolderPosition;
  readonly history: readonly FolderPosition[];
  /** A file that fills the Devices view, and the view from which it was opened. */
  readonly opened?: { readonly entry: InventoryEntry; readonly from: View };
  /** A line that is to be written to a file. */
  readonly prompt?: { readonly entry: InventoryEntry; readonly line: EditedLine };
  /** The result of a write or a bind is shown until the selection moves. */
  readonly showsOutcome: boolean;
}

export interface ViewProps extends Size {
  readonly state: DashboardState;
  readonly viewState: ViewState;
}

export const FIRST_VIEW: ViewState = {
  view: 'Overview',
  help: false,
  offset: 0,
  listPosition: { index: 0 },
  location: { folder: HOME, index: 0 },
  history: [],
  showsOutcome: false,
};

/** A pane's corners, and the spaces around its title. */
const TITLE_MARGINS = 4;
const VIEW_KEYS: Partial<Record<View, string>> = { Shell: ':', Console: '!' };

/** The title of a view: its name among the others', or alone in a narrow pane. */
export function viewTabs({ view, help }: ViewState, state: DashboardState, width: number): Line {
  if (help) return [paint.bold('Help')];
  const names: View[] = [...VIEWS, 'Shell'];
  if (state.hasConsole) names.push('Console');
  const own = [paint.key(`[${view}]`)];
  const tabs = joinLines(
    names.map((name) => (name === view ? own : [paint.dim((VIEW_KEYS[name] ?? '') + name)])),
    '  ',
  );
  return names.includes(view) && lineWidth(tabs) <= width - TITLE_MARGINS ? tabs : own;
}
