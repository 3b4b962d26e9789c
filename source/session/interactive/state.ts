/** What the views of files, the shell and the console show and may ask for, as plain data. */
import type { TerminalSize } from '../../../kernel/guest/index.js';
import type { ChangeResult } from '../../../kernel/user/inventory/binding.js';
import type { InventoryEntry, Inventory } from '../../../kernel/user/inventory/entry.js';
import type { Edit, EditedLine } from '../../text/line-editor.js';

/** The first page of the Devices view, which lists the guest's main folders. */
export const HOME = '';

export type Listing = { readonly path: string } & (
  { readonly entries: readonly InventoryEntry[] } | { readonly error: string }
);

/** The start of a file. A read that is `waiting` has not returned, and goes on. */
export interface Bytes {
  readonly path: string;
  readonly bytes: Uint8Array;
  readonly ending: 'end' | 'limit' | 'waiting';
}

/** The content of the selected entry, or why it is not read. */
export type Preview =
  | Listing
  | Bytes
  | { readonly path: string; readonly unread: 'write-only' | 'foreign' | 'fatal' | 'orphan' };

export interface ShellPrompt {
  /** Empty while a command runs, when the line is that command's input. */
  readonly prompt: string;
  readonly line: EditedLine;
  /** How many times the user has told the shell to exit. */
  readonly exits: number;
}

export interface InteractiveState {
  readonly inventory?: Inventory;
  /** The module's readable parameters as they are now, each `name=value`. */
  readonly parameters?: readonly string[];
  readonly listing?: Listing;
  readonly preview?: Preview;
  /** The result of the last change that the user asked for. */
  readonly outcome?: ChangeResult;
  readonly shell?: ShellPrompt;
}

/** What is on the screen. The guest is asked for nothing else. */
export interface VisibleData {
  readonly inventory?: boolean;
  readonly folder?: string;
  /** The selected entry, and whether the user has opened it. */
  readonly file?: { readonly entry: InventoryEntry; readonly isOpen: boolean };
  readonly shell?: TerminalSize;
  readonly console?: TerminalSize;
}

export type ShellKey =
  Edit | 'enter' | 'complete' | 'older' | 'newer' | 'interrupt' | 'end-of-file' | 'clear';

export type InteractiveCommand =
  | { readonly type: 'set-visible'; readonly visible: VisibleData }
  | { readonly type: 'write'; readonly entry: InventoryEntry; readonly text: string }
  | { readonly type: 'bind' | 'make-node' | 'target-readers'; readonly entry: InventoryEntry }
  | { readonly type: 'shell-key'; readonly key: ShellKey }
  | { readonly type: 'console-input'; readonly text: string };

/** In the shell's text, this character erases all that came before it. */
export const CLEAR = '\f';
