/** Where the user is. The guest knows nothing of it. */
import type { Entry } from '../../kernel/user/inventory/entry.js';
import type { SessionState } from '../session/state.js';
import { HOME } from '../session/workbench/state.js';
import type { EditedLine } from '../text/line-editor.js';
import type { TailPosition } from './tail.js';

/** The views under `tab`. */
export const VIEWS = ['Overview', 'Locks', 'Log', 'Build', 'Checks', 'Devices'] as const;

/** The terminals take `tab` for themselves, so each has a key of its own. */
export type View = (typeof VIEWS)[number] | 'Shell' | 'Console';

export const tabViews = ({ isKfetch, lacksNode }: SessionState): View[] =>
  VIEWS.filter((view) => view !== 'Checks' || isKfetch || lacksNode);

/** The selection in a list that changes: this path, or else what has taken its row. */
export interface Choice {
  readonly path?: string;
  readonly index: number;
}

export interface Place extends Choice {
  readonly folder: string;
}

export interface ViewState {
  readonly view: View;
  /** The help covers the view. */
  readonly help: boolean;
  /** How far a document is scrolled. */
  readonly offset: number;
  readonly logPosition: TailPosition;
  readonly shellPosition: TailPosition;
  /** In the overview's list of what the module created. */
  readonly choice: Choice;
  /** Where the Devices view is, and the places that led there, the latest last. */
  readonly place: Place;
  readonly trail: readonly Place[];
  /** A file that fills the Devices view, and the view from which it was opened. */
  readonly opened?: { readonly entry: Entry; readonly from: View };
  /** A line that is to be written to a file. */
  readonly prompt?: { readonly entry: Entry; readonly line: EditedLine };
  /** From asking for a change until the next move. */
  readonly showsOutcome: boolean;
}

export const FIRST_VIEW: ViewState = {
  view: 'Overview',
  help: false,
  offset: 0,
  logPosition: undefined,
  shellPosition: undefined,
  choice: { index: 0 },
  place: { folder: HOME, index: 0 },
  trail: [],
  showsOutcome: false,
};
