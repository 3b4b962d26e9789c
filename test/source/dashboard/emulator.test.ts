import { expect, it, vi } from 'vitest';
import { Emulator } from '../../../source/dashboard/console/emulator.js';
import type { ConsoleScreen } from '../../../source/dashboard/panes/console-pane.js';
import { toAnsi } from '../../../source/text/line.js';

function open() {
  const replies: string[] = [];
  const onScreen = vi.fn<(screen: ConsoleScreen) => void>();
  const emulator = new Emulator({ columns: 10, rows: 3 }, onScreen, (text) => replies.push(text));
  const screen = () => onScreen.mock.lastCall![0];
  const rows = () => screen().rows.map((row) => toAnsi(row, true).trimEnd());
  const write = (text: string) =>
    new Promise<void>((resolve) => {
      onScreen.mockImplementationOnce(() => resolve());
      emulator.write(text);
    });
  return { emulator, replies, screen, rows, write };
}

it('gives colours, wide characters and the cursor, and no other control code', async () => {
  const { write, rows, screen } = open();
  await write('\x1b]2;title\x07\x1b[1;94ma\x1b[0;48;5;200mb\x1b[0;38;2;1;2;3mc\x1b[m\x1b[3;2H企!');
  expect(rows()).toEqual([
    '\x1b[1;94ma\x1b[0m\x1b[48;5;200mb\x1b[0m\x1b[38;2;1;2;3mc\x1b[0m',
    '',
    ' 企!',
  ]);
  expect(screen().cursor).toEqual({ column: 4, row: 2 });
  await write('\x1b[?25l');
  expect(screen().cursor).toBeUndefined();
});

it('returns from a full-screen program, answers its questions and sends its kind of arrows', async () => {
  const { emulator, write, rows, replies } = open();
  await write('$ vi\x1b[?1049h\x1b[?1h\x1b[H~\x1b[6n');
  expect([rows()[0], replies, emulator.encode('\x1b[A')]).toEqual(['~', ['\x1b[1;2R'], '\x1bOA']);
  await write('\x1b[?1049l\x1b[?1l');
  expect([rows()[0], emulator.encode('\x1b[A')]).toEqual(['$ vi', '\x1b[A']);
});

it('scrolls back until a key is pressed', async () => {
  const { emulator, write, rows, screen } = open();
  await write('1\r\n2\r\n3\r\n4\r\n5');
  emulator.scroll(-9);
  expect([rows(), screen().scrolledBack, screen().cursor]).toEqual([['1', '2', '3'], 2, undefined]);
  emulator.encode('x');
  expect(rows()).toEqual(['3', '4', '5']);
});
