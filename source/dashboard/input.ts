/** Reads the terminal's bytes, since Ink's `useInput` reports neither F1, the mouse nor the bytes of a key. */
import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';
import { useStdin } from 'ink';
import { useEffect, useEffectEvent } from 'react';
import type { Cell } from './panel.js';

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

/* eslint-disable no-control-regex -- Escape sequences are this file's subject. */
/** A control sequence, also in the forms of rxvt and Linux's console, or else a key with alt. */
const SEQUENCE = /^\x1b(\x1b?(\[\d\$|\[\[?[0-?]*[ -/]*[@-~]|O[\d;]*[@-~])|.?)/su;
/** The next read may complete such a sequence, if it comes within `ESCAPE_DELAY_MS`. */
const UNFINISHED = /\x1b\x1b?(\[\[?[0-?]*|O[\d;]*)?$/;
const ESCAPE_DELAY_MS = 20;
/** An SGR mouse report. `M` is a press and `m` a release. */
const MOUSE_REPORT = /^\x1b\[<(\d+);(\d+);(\d+)([Mm])$/;
const LEFT_BUTTON = '0';
const WHEEL: Readonly<Record<string, string>> = { 64: 'wheel-up', 65: 'wheel-down' };

/** Keeps the terminal in raw mode, and reports what it sends, with no sequence cut in two. */
export function useRawInput(onInput: (input: string) => void): void {
  const { stdin, setRawMode } = useStdin();
  const report = useEffectEvent(onInput);
  useEffect(() => {
    let held = '';
    let timer: NodeJS.Timeout | undefined;
    function onData(chunk: string): void {
      clearTimeout(timer);
      const input = held + chunk;
      held = (chunk && UNFINISHED.exec(input)?.[0]) || '';
      if (held) timer = setTimeout(onData, ESCAPE_DELAY_MS, '');
      report(input.slice(0, input.length - held.length));
    }
    setRawMode(true);
    stdin.on('data', onData);
    return () => {
      clearTimeout(timer);
      stdin.off('data', onData);
      setRawMode(false);
    };
  }, [stdin, setRawMode]);
}

/** Node's line editor knows the sequences of the common terminals. */
function keyName(sequence: string): string {
  // Two quick presses of escape look like alt-escape.
  if (sequence.endsWith('\x1b')) return 'escape';
  const stream = new PassThrough();
  let key: Key = {};
  emitKeypressEvents(stream);
  stream.once('keypress', (_, first: Key) => (key = first)).emit('data', sequence);
  const { ctrl, meta, shift, name } = key;
  const alt = meta || sequence.startsWith('\x1b\x1b');
  return [ctrl && 'ctrl', alt && 'alt', shift && 'shift', name].filter(Boolean).join('-');
}

function sequenceEvent(raw: string): InputEvent {
  const [, button = '', column, row, kind] = MOUSE_REPORT.exec(raw) ?? [];
  if (!kind) return { raw, name: keyName(raw) };
  const isClick = kind === 'M' && button === LEFT_BUTTON;
  const click = isClick ? { column: Number(column) - 1, row: Number(row) - 1 } : undefined;
  return { raw, name: WHEEL[button] ?? '', click, isMouse: true };
}

/** While the user is typing a line, a run of printable characters is one event. */
export function firstEvent(input: string, isTyping: boolean): InputEvent {
  const sequence = SEQUENCE.exec(input)?.[0];
  if (sequence) return sequenceEvent(sequence);
  const text = isTyping && /^\P{Cc}+/u.exec(input)?.[0];
  if (text) return { raw: text, name: 'text' };
  const raw = String.fromCodePoint(input.codePointAt(0)!);
  const letter = String.fromCharCode(raw.charCodeAt(0) + 0x40).toLowerCase();
  return { raw, name: CONTROLS[raw] ?? (raw < ' ' ? `ctrl-${letter}` : raw) };
}
