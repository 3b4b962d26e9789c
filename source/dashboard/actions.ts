/** What a key can ask for. */
import type { SessionCommand } from '../session/state.js';
import type { Edit } from '../text/line-editor.js';
import type { View } from './view-state.js';

export interface Scroll {
  readonly type: 'scroll';
  readonly direction: 1 | -1;
  readonly amount: 'line' | 'wheel' | 'page' | 'all';
}

/** What changes only the screen. */
export type ViewAction =
  | Scroll
  | { readonly type: 'next-view'; readonly step: 1 | -1 }
  | { readonly type: 'go-to'; readonly view: View }
  | { readonly type: 'help' | 'back' };

/** What is done with the selected file. */
export type FileAction = 'open' | 'previous' | 'parent' | 'write' | 'send' | 'bind' | 'aim-readers';

export type TerminalAction = 'quit' | 'suspend' | 'redraw';

/** What is carried out beyond the view's own state. */
export type Effect =
  | { readonly session: SessionCommand }
  | { readonly terminal: TerminalAction }
  | { readonly consoleScroll: number };

export type Action =
  Effect | { readonly view: ViewAction } | { readonly file: FileAction } | { readonly edit: Edit };
