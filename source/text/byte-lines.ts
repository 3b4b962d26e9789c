/** The content of a guest's file: as text if it is text, and else as `hexdump -C` has it. */
import { foreignLines } from './foreign-text.js';
import { type Line, wrap } from './line.js';
import { paint } from './styles.js';

/** A row of n bytes takes 4n columns and these. */
const MARGINS = 8;

// eslint-disable-next-line no-control-regex
const NO_TEXT = /[\0-\x06\x0e-\x1a\x1c-\x1f\x7f\ufffd]/;

/** Many drivers copy a string's closing NUL too, and a device tree's strings have one. */
function asText(bytes: Uint8Array): string | undefined {
  // Streaming leaves out a character that the end has cut.
  const text = new TextDecoder().decode(bytes, { stream: true }).replace(/(?<=[^\0])\0$/, '');
  const isBinary = NO_TEXT.test(text) || (bytes.length > 0 && !text);
  return isBinary ? undefined : text;
}

function hexLines(bytes: Uint8Array, width: number): Line[] {
  const perRow = [32, 16, 8].find((count) => 4 * count + MARGINS <= width) ?? 4;
  return Array.from({ length: Math.ceil(bytes.length / perRow) }, (_, row) => {
    const own = [...bytes.subarray(row * perRow, (row + 1) * perRow)];
    const digits = own.map((byte) => byte.toString(16).padStart(2, '0')).join(' ');
    const letters = own.map((byte) =>
      byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : '.',
    );
    return [
      paint.dim(`${(row * perRow).toString(16).padStart(4, '0')}  `),
      digits.padEnd(3 * perRow + 1),
      paint.cyan(letters.join('')),
    ];
  });
}

export function byteLines(bytes: Uint8Array, width: number): Line[] {
  const text = asText(bytes);
  if (text === undefined) return hexLines(bytes, width);
  return foreignLines(text.replace(/\n$/, '')).flatMap((line) => wrap(line, width));
}
