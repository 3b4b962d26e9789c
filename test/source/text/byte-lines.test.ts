import { expect, it } from 'vitest';
import { byteLines } from '../../../source/text/byte-lines.js';
import { plainText } from '../../../source/text/line.js';

const shown = (bytes: Uint8Array, width = 40) => byteLines(bytes, width).map(plainText);

it('shows text as text, with a closing NUL or a character that is cut', () => {
  expect(shown(Buffer.from('one\n\x1b[2Jtwo\n\0'))).toEqual(['one', 'two']);
  expect(shown(Buffer.from('aé').subarray(0, 2))).toEqual(['a']);
});

it('shows anything else in hexadecimal, as many bytes to a row as fit', () => {
  expect(shown(Uint8Array.of(0))).toEqual([`0000  ${'00'.padEnd(25)}.`]);
  const bytes = Buffer.from('\xffabcdefgh', 'latin1');
  expect(shown(bytes)).toEqual([
    '0000  ff 61 62 63 64 65 66 67  .abcdefg',
    `0008  ${'68'.padEnd(25)}h`,
  ]);
  expect(shown(bytes, 76)).toHaveLength(1);
});
