/** The actions that a key can be bound to. */
import type { SessionCommand } from '../session/state.js';
import type { Edit } from '../text/line-editor.js';
import type { View, ViewState } from './view-state.js';

export interface Scroll {
  readonly type: 'scroll';
  readonly direction: 1 | -1;
  readonly amount: 'line' | 'wheel' | 'page' | 'all';
}

/** These actions change only what the screen shows. */
export type ViewAction =
  | Scroll
  | { readonly type: 'next-view'; readonly step: 1 | -1 }
  | { readonly type: 'go-to'; readonly view: View }
  | { readonly type: 'help' | 'back' };

/** These actions apply to the selected file. */
export type FileAction =
  'open' | 'previous' | 'parent' | 'write' | 'send' | 'bind' | 'target-readers';

export type TerminalAction = 'quit' | 'suspend' | 'redraw';

/** An effect acts on something other than the view state. */
export type Effect =
  | { readonly session: SessionCommand }
  | { readonly terminal: TerminalAction }
  | { readonly consoleScroll: number };

/** What a key changes on the screen, and what else it does. */
export interface Outcome {
  readonly viewState?: ViewState;
  readonly effect?: Effect;
}

export type Action =
  Effect | { readonly view: ViewAction } | { readonly file: FileAction } | { readonly edit: Edit };
