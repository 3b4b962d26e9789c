/** The one table of keys. It feeds the handlers, the footer and the help. */
import type { ShellKey } from '../session/interactive/state.js';
import type { MachineCommand } from '../session/state.js';
import type { Motion } from '../text/line-editor.js';
import { type Line, wrap } from '../text/line.js';
import { paint } from '../text/styles.js';
import type { Action, Scroll } from './actions.js';
import { MASK_KEYS } from './kfetch/mask-bar.js';
import type { View } from './view-state.js';

type Actions = Readonly<Record<string, Action>>;

export interface KeyRow {
  /** The keys as the help shows them. */
  readonly label: string;
  readonly help: string;
  /** What the footer says of the key. A narrow footer drops the highest ranks first. */
  readonly hint?: readonly [text: string, rank: number];
  /** The actions by key name, which is a character or a name from `input.ts`. */
  readonly actions: Actions;
}

const scroll = (direction: 1 | -1, amount: Scroll['amount']): Action => ({
  view: { type: 'scroll', direction, amount },
});
const goTo = (view: View): Action => ({ view: { type: 'go-to', view } });
const nextView = (step: 1 | -1): Action => ({ view: { type: 'next-view', step } });
const shell = (key: ShellKey): Action => ({ session: { type: 'shell-key', key } });
const steer = (type: MachineCommand): Action => ({ session: { type } });
const move = (motion: Motion): Action => ({ edit: { move: motion } });
const erase = (motion: Motion): Action => ({ edit: { erase: motion } });
const bind = (action: Action, ...keys: string[]): Actions =>
  Object.fromEntries(keys.map((key) => [key, action]));

const [more, fewer] = [steer('more-readers'), steer('fewer-readers')];
const quit: Action = { terminal: 'quit' };
const back: Action = { view: { type: 'back' } };
const help: Action = { view: { type: 'help' } };
const ARROWS = { ...bind(scroll(-1, 'line'), 'up', 'k'), ...bind(scroll(1, 'line'), 'down', 'j') };
const WHEEL = { 'wheel-up': scroll(-1, 'wheel'), 'wheel-down': scroll(1, 'wheel') };
const PAGES = { pageup: scroll(-1, 'page'), pagedown: scroll(1, 'page') };

function row(label: string, help: string, actions: Actions, hint?: KeyRow['hint']): KeyRow {
  return { label, help, actions, hint };
}

export const KEY_TABLE = {
  mask: MASK_KEYS,
  folders: [
    row('←', 'go back; also h', bind({ file: 'previous' }, 'left', 'h'), ['back', 5]),
    row('backspace', 'go to the folder above', bind({ file: 'parent' }, 'backspace'), ['up', 17]),
  ],
  files: [
    row('↑ ↓', 'select; also k, j and a click', ARROWS, ['select', 16]),
    row(
      'enter',
      'open a file or folder, follow a link, make a node; also →, l',
      bind({ file: 'open' }, 'enter', 'right', 'l'),
      ['open', 2],
    ),
    row('w', 'write a line to the file', { w: { file: 'write' } }, ['write', 3]),
    row('b', 'unbind the device or driver, or bind it', { b: { file: 'bind' } }, ['bind', 4]),
    row(
      't',
      'make the file the target of the readers, or release them',
      bind({ file: 'target-readers' }, 't'),
      ['target', 9],
    ),
  ],
  machine: [
    row('+/-', 'more or fewer reader processes', { '+': more, '=': more, '-': fewer, _: fewer }, [
      'readers',
      10,
    ]),
    row('f', 'flood: the readers stop sleeping between reads', { f: steer('flood') }, [
      'flood',
      14,
    ]),
    row('space', 'pause or resume the machine', { ' ': steer('pause') }, ['pause', 12]),
    row('R', 'build and reload now, as after a crash', { R: steer('reload') }, ['reload', 11]),
    row(
      'tab',
      'next view; shift-tab: the one before',
      { tab: nextView(1), 'shift-tab': nextView(-1) },
      ['views', 6],
    ),
    row('d', 'browse /sys, /proc and /dev, from what the module added', { d: goTo('Devices') }, [
      'devices',
      15,
    ]),
    row(':', 'a shell in the guest', { ':': goTo('Shell') }, ['shell', 7]),
  ],
  initramfs: [
    row('!', "the console, with your initramfs's own shell", { '!': goTo('Console') }, [
      'console',
      8,
    ]),
  ],
  screen: [
    row('↑ ↓', 'scroll; also k, j and the mouse wheel', { ...ARROWS, ...WHEEL }, ['scroll', 16]),
    row('PgUp PgDn', 'scroll by a page; Home, End: to the start, to the end', {
      ...PAGES,
      home: scroll(-1, 'all'),
      end: scroll(1, 'all'),
    }),
    row('esc', 'close the help or a file, or return to the overview', { escape: back }),
    row('ctrl-l', 'redraw the screen; ctrl-z: suspend', {
      'ctrl-l': { terminal: 'redraw' },
      'ctrl-z': { terminal: 'suspend' },
    }),
    row('?', 'this help', { '?': help, f1: help }, ['help', 1]),
    row('q', 'quit; also ctrl-c', { q: quit, 'ctrl-c': quit }, ['quit', 0]),
  ],
  shell: [
    row('enter', 'run the line, or give it to the running command', { enter: shell('enter') }),
    row('tab', 'complete a command or a path', { tab: shell('complete') }, ['complete', 3]),
    row(
      '↑ ↓',
      'earlier and later lines; also ctrl-p, ctrl-n',
      { ...bind(shell('older'), 'up', 'ctrl-p'), ...bind(shell('newer'), 'down', 'ctrl-n') },
      ['history', 4],
    ),
    row('ctrl-c', 'end the running command, or drop the line', { 'ctrl-c': shell('interrupt') }, [
      'stop',
      1,
    ]),
    row('ctrl-d', "end the command's input, or leave the shell", {
      'ctrl-d': shell('end-of-file'),
    }),
    row('PgUp', 'scroll back; also PgDn and the mouse wheel', { ...PAGES, ...WHEEL }, [
      'scroll',
      5,
    ]),
    row('ctrl-l', 'clear the screen; ctrl-z: suspend the dashboard', {
      'ctrl-l': shell('clear'),
      'ctrl-z': { terminal: 'suspend' },
    }),
    row('F1', 'this help', { f1: help }, ['help', 2]),
    row('esc', 'return to the overview; a command runs on', { escape: back }, ['leave', 0]),
  ],
  prompt: [
    row('enter', 'write the line, with a newline', bind({ file: 'send' }, 'enter'), ['write', 1]),
    row('esc', 'write nothing; also ctrl-c', { escape: back, 'ctrl-c': back }, ['cancel', 0]),
  ],
  editing: [
    row('← →', 'move; with ctrl or alt, by a word', {
      ...bind(move('left'), 'left', 'ctrl-b'),
      ...bind(move('right'), 'right', 'ctrl-f'),
      ...bind(move('word-left'), 'ctrl-left', 'alt-left', 'alt-b'),
      ...bind(move('word-right'), 'ctrl-right', 'alt-right', 'alt-f'),
    }),
    row('Home End', 'go to the start or the end; also ctrl-a, ctrl-e', {
      ...bind(move('start'), 'home', 'ctrl-a'),
      ...bind(move('end'), 'end', 'ctrl-e'),
    }),
    row('backspace', 'erase a character; also delete', {
      backspace: erase('left'),
      delete: erase('right'),
    }),
    row('ctrl-w', 'erase a word; ctrl-u, ctrl-k: to the start, to the end', {
      'ctrl-w': erase('word-left'),
      'ctrl-u': erase('start'),
      'ctrl-k': erase('end'),
    }),
  ],
  console: [
    row('ctrl-]', 'leave the console; its shell runs on', { 'ctrl-]': back }, [
      'leave · all other keys go to the guest',
      0,
    ]),
    row(
      'shift-PgUp',
      'scroll back; also shift-PgDn and the mouse wheel',
      { ...WHEEL, 'shift-pageup': scroll(-1, 'page'), 'shift-pagedown': scroll(1, 'page') },
      ['scroll', 1],
    ),
  ],
} satisfies Record<string, readonly KeyRow[]>;

/** A scope is a part of the key table. */
export type Scope = keyof typeof KEY_TABLE;

/** Returns the rows of these scopes. If two have the same label, the earlier scope wins. */
export function rowsOf(scopes: readonly Scope[]): KeyRow[] {
  const rows = scopes.flatMap((scope) => KEY_TABLE[scope]);
  return rows.filter((each) => rows.find(({ label }) => label === each.label) === each);
}

export function actionOf(keyName: string, scopes: readonly Scope[]): Action | undefined {
  const rows = scopes.flatMap((scope) => KEY_TABLE[scope]);
  return rows.find(({ actions }) => Object.hasOwn(actions, keyName))?.actions[keyName];
}

const HELP_NOTES = [
  'To edit a driver of your own: kfetch-tui init DIR, then kfetch-tui DIR.',
  'Rates and times are in guest time. Lock figures start again at each reload.',
  'Hold shift to select text with the mouse.',
];

export function helpLines(scopes: readonly Scope[], width: number): Line[] {
  const rows = rowsOf(scopes);
  const indent = Math.max(...rows.map(({ label }) => label.length)) + 1;
  return [
    ...rows.flatMap(({ label, help }) =>
      wrap([paint.key(label.padEnd(indent)), help], width, indent),
    ),
    [],
    ...HELP_NOTES.flatMap((note) => wrap([paint.dim(note)], width)),
  ];
}
