/** What a terminal sends, as keys by their names in the key table. */
import type { Cell } from './terminal.js';

export interface InputEvent {
  /** A character, a name such as `up` or `ctrl-a`, or `text` for what is typed. Empty if unknown. */
  readonly name: string;
  /** What the terminal sent. */
  readonly raw: string;
  /** Where the left button was pressed. */
  readonly click?: Cell;
  readonly isMouse?: boolean;
}

const ESCAPE = '\x1b';

/** By what follows the escape. Terminals differ, and so do the modes of one. */
const SEQUENCES: Readonly<Record<string, readonly string[]>> = {
  escape: ['', ESCAPE],
  up: ['[A', 'OA'],
  down: ['[B', 'OB'],
  right: ['[C', 'OC'],
  left: ['[D', 'OD'],
  'word-right': ['[1;5C', '[1;3C', 'f'],
  'word-left': ['[1;5D', '[1;3D', 'b'],
  home: ['[H', 'OH', '[1~', '[7~'],
  end: ['[F', 'OF', '[4~', '[8~'],
  delete: ['[3~'],
  'page-up': ['[5~'],
  'page-down': ['[6~'],
  'shift-page-up': ['[5;2~'],
  'shift-page-down': ['[6;2~'],
  'shift-tab': ['[Z'],
  f1: ['OP', '[11~', '[[A'],
};

const CONTROLS: Readonly<Record<string, string>> = {
  '\t': 'tab',
  '\r': 'enter',
  '\n': 'enter',
  '\b': 'backspace',
  '\x7f': 'backspace',
};

/** An SGR mouse report, after its escape. `M` is a press and `m` a release. */
const MOUSE_REPORT = /^\[<(\d+);(\d+);(\d+)([Mm])$/;
const LEFT_BUTTON = '0';
const WHEEL: Readonly<Record<string, string>> = { 64: 'wheel-up', 65: 'wheel-down' };

function decodeSequence(raw: string): InputEvent {
  const tail = raw.slice(1);
  const [, button = '', column, row, kind] = MOUSE_REPORT.exec(tail) ?? [];
  if (!kind) {
    return {
      raw,
      name: Object.keys(SEQUENCES).find((key) => SEQUENCES[key]!.includes(tail)) ?? '',
    };
  }
  const isClick = kind === 'M' && button === LEFT_BUTTON;
  const click = isClick ? { column: Number(column) - 1, row: Number(row) - 1 } : undefined;
  return { raw, name: WHEEL[button] ?? '', click, isMouse: true };
}

/**
 * The first key of one piece of Ink's input, which is an escape sequence or else all that was typed
 * at once. While the user `isTyping`, a run of printable characters is one event.
 */
export function firstEvent(input: string, isTyping: boolean): InputEvent {
  if (input.startsWith(ESCAPE)) return decodeSequence(input);
  const text = isTyping && /^\P{Cc}+/u.exec(input)?.[0];
  if (text) return { raw: text, name: 'text' };
  const raw = String.fromCodePoint(input.codePointAt(0)!);
  const letter = String.fromCharCode(raw.charCodeAt(0) + 0x40).toLowerCase();
  return { raw, name: CONTROLS[raw] ?? (raw < ' ' ? `ctrl-${letter}` : raw) };
}
