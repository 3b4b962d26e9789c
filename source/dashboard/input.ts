import type { Key } from 'ink';

/** A key by its name in the key table, or a press of the left button at a cell counted from 0. */
export type InputEvent = string | { readonly column: number; readonly row: number };

const NAMED_KEYS = {
  upArrow: 'up',
  downArrow: 'down',
  pageUp: 'page-up',
  pageDown: 'page-down',
  home: 'home',
  end: 'end',
  escape: 'escape',
} as const;

/** An SGR mouse report, whose escape Ink has taken off. `M` is a press and `m` a release. */
const MOUSE_REPORT = /^\[<(\d+);(\d+);(\d+)([Mm])$/;
const LEFT_BUTTON = '0';
const WHEEL: Readonly<Record<string, string>> = { 64: 'wheel-up', 65: 'wheel-down' };

function nameOfCharacter(character: string): string {
  if (character === '\t') return 'tab';
  return character < ' '
    ? `ctrl-${String.fromCharCode(character.charCodeAt(0) + 0x60)}`
    : character;
}

/** Decodes one call of Ink's `useInput`. Keys that were typed quickly come in the same call. */
export function decodeInput(input: string, key: Key): InputEvent[] {
  const [, button = '', column, row, kind] = MOUSE_REPORT.exec(input) ?? [];
  if (kind === 'M' && button === LEFT_BUTTON)
    return [{ column: Number(column) - 1, row: Number(row) - 1 }];
  if (kind) return WHEEL[button] ? [WHEEL[button]] : [];
  if (key.tab) return [key.shift ? 'shift-tab' : 'tab'];
  const named = Object.entries(NAMED_KEYS).find(([flag]) => key[flag as keyof Key]);
  if (named) return [named[1]];
  if (key.ctrl) return [`ctrl-${input}`];
  // What is left of an unknown escape sequence must not be taken for keys.
  if (key.meta || /^[[O]./.test(input)) return [];
  return [...input].map(nameOfCharacter);
}
