import { expect, test } from 'vitest';
import { displayText, normalise } from '../../../kernel/host/source-text.js';

test.each([
  ['UTF-8 with a mark and CRLF', Buffer.from('\ufeff// 核心\r\n'), '// 核心\n'],
  ['UTF-16', Buffer.from('\ufeff// 核心\r\n', 'utf16le'), '// 核心\n'],
  ['big-endian UTF-16', Buffer.from('\ufeff// 核心\r', 'utf16le').swap16(), '// 核心\n'],
  ['Big5', Buffer.from('2f2f20aed6a4df0d0a', 'hex'), '// 核心\n'],
  ['Latin-1', Buffer.from('// Größe, café\n', 'latin1'), '// Größe, café\n'],
])('reads %s', (_, bytes, text) => {
  expect(displayText(normalise(bytes))).toBe(text);
});

test('leaves the bytes of a legacy code page and of binary data to the compiler', () => {
  for (const hex of ['22aed6a4df22', '000d0a']) {
    expect(normalise(Buffer.from(hex, 'hex')).toString('hex')).toBe(hex);
  }
});
