/** Turns what Ink's `useInput` reports into keys with the names that the key table uses. */
import type { Key } from 'ink';
import type { Cell } from './panel.js';

/** Ink's key, with the two fields that `scripts/patches` adds to it. */
export interface Keypress extends Key {
  /** Ink's name for the key, such as `pageup` or `f1`. It is empty for an unknown sequence. */
  readonly name: string;
  /** What the terminal sent: one escape sequence, or all the text that was typed or pasted at once. */
  readonly sequence: string;
}

export interface InputEvent {
  /** A character, a name such as `up` or `ctrl-a`, or `text` for a run of typed characters. */
  readonly name: string;
  /** The part of the input that this event stands for. */
  readonly raw: string;
  /** The cell on which the left button was pressed. */
  readonly click?: Cell;
  readonly isMouse?: boolean;
}

const CONTROLS: Readonly<Record<string, string>> = {
  '\t': 'tab',
  '\r': 'enter',
  '\n': 'enter',
  '\b': 'backspace',
  '\x7f': 'backspace',
};

/** An SGR mouse report, without its escape. `M` is a press and `m` a release. */
const MOUSE_REPORT = /^\[<(\d+);(\d+);(\d+)([Mm])$/;
const LEFT_BUTTON = '0';
const WHEEL: Readonly<Record<string, string>> = { 64: 'wheel-up', 65: 'wheel-down' };

function keyName({ name, escape, ctrl, meta, shift }: Keypress): string {
  // Two quick presses of escape look like alt-escape.
  if (escape) return name;
  return [ctrl && 'ctrl', meta && 'alt', shift && 'shift', name].filter(Boolean).join('-');
}

function sequenceEvent(raw: string, key: Keypress): InputEvent {
  const [, button = '', column, row, kind] = MOUSE_REPORT.exec(raw.slice(1)) ?? [];
  if (!kind) return { raw, name: keyName(key) };
  const isClick = kind === 'M' && button === LEFT_BUTTON;
  const click = isClick ? { column: Number(column) - 1, row: Number(row) - 1 } : undefined;
  return { raw, name: WHEEL[button] ?? '', click, isMouse: true };
}

/**
 * Returns the first event in `input`, which is the part of the key's sequence that has not been
 * handled yet. While the user is typing a line, a run of printable characters is one event.
 */
export function firstEvent(input: string, key: Keypress, isTyping: boolean): InputEvent {
  if (input.startsWith('\x1b')) return sequenceEvent(input, key);
  const text = isTyping && /^\P{Cc}+/u.exec(input)?.[0];
  if (text) return { raw: text, name: 'text' };
  const raw = String.fromCodePoint(input.codePointAt(0)!);
  const letter = String.fromCharCode(raw.charCodeAt(0) + 0x40).toLowerCase();
  return { raw, name: CONTROLS[raw] ?? (raw < ' ' ? `ctrl-${letter}` : raw) };
}
