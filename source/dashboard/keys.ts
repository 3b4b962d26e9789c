/** The one table of keys. It feeds the handlers, the footer and the help. */
import { KFETCH_FIELDS } from '../../kernel/kfetch-device.js';
import type { SessionCommand } from '../session/state.js';

export type ScrollAmount = 'line' | 'wheel' | 'page' | 'all';

/** What changes only the screen. */
export type ViewAction =
  | { readonly type: 'next-view'; readonly step: 1 | -1 }
  | { readonly type: 'scroll'; readonly direction: 1 | -1; readonly amount: ScrollAmount }
  | { readonly type: 'help' | 'back' };

export type TerminalAction = 'quit' | 'suspend' | 'redraw';

export type Action =
  | { readonly session: SessionCommand }
  | { readonly view: ViewAction }
  | { readonly terminal: TerminalAction };

export interface KeyRow {
  /** The keys as the help shows them. */
  readonly label: string;
  readonly help: string;
  /** The footer's word for it. A narrow footer drops the highest ranks first. */
  readonly hint?: { readonly text: string; readonly rank: number };
  /** By key name: a character, or a name from `input.ts`. */
  readonly actions: Readonly<Record<string, Action>>;
}

function scroll(direction: 1 | -1, amount: ScrollAmount): Action {
  return { view: { type: 'scroll', direction, amount } };
}

const more: Action = { session: { type: 'more-readers' } };
const fewer: Action = { session: { type: 'fewer-readers' } };
const quit: Action = { terminal: 'quit' };

export const KEY_TABLE: readonly KeyRow[] = [
  {
    label: KFETCH_FIELDS.map(({ flag }) => flag).join(' '),
    help: `toggle ${KFETCH_FIELDS.map(({ label }) => label).join(', ')}; also 1-6, or click`,
    actions: Object.fromEntries(
      KFETCH_FIELDS.flatMap(({ flag, bit }, index) =>
        [flag, String(index + 1)].map((key) => [key, { session: { type: 'toggle-field', bit } }]),
      ),
    ),
  },
  {
    label: 'a',
    help: 'select all fields, or none if all are selected',
    hint: { text: 'all', rank: 6 },
    actions: { a: { session: { type: 'toggle-all' } } },
  },
  {
    label: '+/-',
    help: 'more or fewer reader processes',
    hint: { text: 'readers', rank: 3 },
    actions: { '+': more, '=': more, '-': fewer, _: fewer },
  },
  {
    label: 'f',
    help: 'flood: the readers stop sleeping between reads',
    hint: { text: 'flood', rank: 7 },
    actions: { f: { session: { type: 'flood' } } },
  },
  {
    label: 'space',
    help: 'pause or resume the machine',
    hint: { text: 'pause', rank: 5 },
    actions: { ' ': { session: { type: 'pause' } } },
  },
  {
    label: 'R',
    help: 'build and reload now, as after a crash',
    hint: { text: 'reload', rank: 4 },
    actions: { R: { session: { type: 'reload' } } },
  },
  {
    label: 'tab',
    help: 'next view: Overview, Locks, Log, Build, Checks; shift-tab: back',
    hint: { text: 'views', rank: 2 },
    actions: {
      tab: { view: { type: 'next-view', step: 1 } },
      'shift-tab': { view: { type: 'next-view', step: -1 } },
    },
  },
  {
    label: '↑ ↓',
    help: 'scroll; also k, j and the mouse wheel',
    hint: { text: 'scroll', rank: 8 },
    actions: {
      up: scroll(-1, 'line'),
      down: scroll(1, 'line'),
      k: scroll(-1, 'line'),
      j: scroll(1, 'line'),
      'wheel-up': scroll(-1, 'wheel'),
      'wheel-down': scroll(1, 'wheel'),
    },
  },
  {
    label: 'PgUp PgDn',
    help: 'scroll by a page',
    actions: { 'page-up': scroll(-1, 'page'), 'page-down': scroll(1, 'page') },
  },
  {
    label: 'Home End',
    help: 'go to the start or the end; at its end the log follows new lines',
    actions: { home: scroll(-1, 'all'), end: scroll(1, 'all') },
  },
  {
    label: 'esc',
    help: 'close the help, or return to the overview',
    actions: { escape: { view: { type: 'back' } } },
  },
  { label: 'ctrl-l', help: 'redraw the screen', actions: { 'ctrl-l': { terminal: 'redraw' } } },
  { label: 'ctrl-z', help: 'suspend', actions: { 'ctrl-z': { terminal: 'suspend' } } },
  {
    label: '?',
    help: 'this help',
    hint: { text: 'help', rank: 1 },
    actions: { '?': { view: { type: 'help' } } },
  },
  {
    label: 'q',
    help: 'quit; also ctrl-c',
    hint: { text: 'quit', rank: 0 },
    actions: { q: quit, 'ctrl-c': quit },
  },
];

const ACTIONS = new Map(KEY_TABLE.flatMap(({ actions }) => Object.entries(actions)));

export function actionOf(keyName: string): Action | undefined {
  return ACTIONS.get(keyName);
}
