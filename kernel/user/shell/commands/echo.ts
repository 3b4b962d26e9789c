import type { Command } from '../command.js';
import { print } from '../streams.js';

const ESCAPES: Readonly<Record<string, string>> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
};

/** Works on a character a byte, so that `\xff` stays one byte. */
function unescape(text: string): Buffer {
  const bytes = Buffer.from(text)
    .toString('latin1')
    .replace(
      /\\(?:x([\da-fA-F]{1,2})|(0?[0-7]{1,3})|(.))/g,
      (match, hex?: string, octal?: string, letter?: string) =>
        letter
          ? (ESCAPES[letter] ?? match)
          : String.fromCharCode(hex ? parseInt(hex, 16) : parseInt(octal ?? '', 8)),
    );
  return Buffer.from(bytes, 'latin1');
}

export const echo: Command = {
  summary: 'Print text',
  usage: '[-ne] [TEXT]...',
  *run({ operands, stdout }) {
    const firstWord = operands.findIndex((operand) => !/^-[ne]+$/.test(operand));
    const words = firstWord < 0 ? [] : operands.slice(firstWord);
    const flags = operands.slice(0, operands.length - words.length).join('');
    const text = words.join(' ') + (flags.includes('n') ? '' : '\n');
    yield* print(stdout, flags.includes('e') ? unescape(text) : text);
  },
};
