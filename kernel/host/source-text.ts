/** Reads source files in whichever encoding and line ends their editor saved them with. */
import { isUtf8 } from 'node:buffer';

const BYTE_ORDER_MARKS: Record<string, string> = { fffe: 'utf-16le', feff: 'utf-16be' };
/** Traditional Chinese first: the course is taught in Taiwan. */
const DOUBLE_BYTE_CODE_PAGES = ['big5', 'gbk', 'shift_jis', 'euc-kr'];

function utf16Of(bytes: Buffer): string | undefined {
  // Code starts with ASCII, so without a byte-order mark UTF-16 shows as a zero beside each character.
  const start = bytes.toString('hex', 0, 4);
  if (/^((?!00)[0-7].00){2}$/.test(start)) return 'utf-16le';
  if (/^(00(?!00)[0-7].){2}$/.test(start)) return 'utf-16be';
  return BYTE_ORDER_MARKS[start.slice(0, 4)];
}

export function isUtf16(bytes: Buffer): boolean {
  return utf16Of(bytes) !== undefined;
}

/**
 * A file as make and the compilers need it: no byte-order mark, and LF line ends. Bytes of a legacy
 * code page stay as they are, since a string literal must keep them.
 */
export function normalise(bytes: Buffer): Buffer {
  const utf16 = utf16Of(bytes);
  const narrow = utf16 ? Buffer.from(new TextDecoder(utf16).decode(bytes)) : bytes;
  if (narrow.includes(0)) return bytes;
  const text = narrow.toString('latin1');
  return Buffer.from(text.replace(/^\xef\xbb\xbf/, '').replace(/\r\n?/g, '\n'), 'latin1');
}

/** The encoding to show a file in. For anything but UTF-8 it is a guess. */
export function encodingOf(bytes: Buffer): string {
  if (isUtf8(bytes)) return 'utf-8';
  // In Western text, letters beyond ASCII seldom stand three in a row.
  const isDoubleByte = /[\x80-\xff]{3}|([\x80-\xff][\x40-\xff]){3}/.test(bytes.toString('latin1'));
  const fits = (encoding: string): boolean =>
    !/[\ufffd\ue000-\uf8ff]/.test(new TextDecoder(encoding).decode(bytes));
  return (isDoubleByte && DOUBLE_BYTE_CODE_PAGES.find(fits)) || 'windows-1252';
}

export function displayText(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** The text with its comments blanked, so that lines and columns stay. */
export function withoutComments(text: string): string {
  return text.replace(/"(?:\\.|[^"\\\n])*"?|'\\?.'|\/\/.*|\/\*[^]*?(?:\*\/|$)/g, (token) =>
    token.startsWith('/') ? token.replace(/[^\n]+/g, (line) => ' '.repeat(line.length)) : token,
  );
}
