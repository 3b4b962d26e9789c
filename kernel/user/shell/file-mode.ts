/** Permissions as `chmod` reads them and as `ls` shows them. */
import { UMASK } from '../abi.js';
import type { FileStatus, FileType } from '../files.js';
import { CommandError } from './command.js';

const ALL_BITS = 0o7777;
const WHO: Readonly<Record<string, number>> = { u: 0o4700, g: 0o2070, o: 0o1007, a: ALL_BITS };
const RIGHTS: Readonly<Record<string, number>> = {
  r: 0o444,
  w: 0o222,
  x: 0o111,
  s: 0o6000,
  t: 0o1000,
};
const SHIFTS: Readonly<Record<string, number>> = { u: 6, g: 3, o: 0 };
const ACTION = /([-+=])([ugo]|[rwxXst]*)/g;
const CLAUSE = /^([ugoa]*)((?:[-+=](?:[ugo]|[rwxXst]*))+)$/;

const TYPE_LETTERS: Readonly<Record<FileType, string>> = {
  file: '-',
  folder: 'd',
  link: 'l',
  character: 'c',
  block: 'b',
  fifo: 'p',
  socket: 's',
};

const bitsOf = (letters: string, table: Readonly<Record<string, number>>): number =>
  [...letters].reduce((bits, letter) => bits | (table[letter] ?? 0), 0);

/** The permissions that an octal mode or one such as `u+x,go=r` gives a file. */
export function applyMode(text: string, file: Pick<FileStatus, 'mode' | 'type'>): number {
  if (/^0*[0-7]{1,4}$/.test(text)) return parseInt(text, 8);
  let mode = file.mode & ALL_BITS;
  for (const clause of text.split(',')) {
    const [, who = '', actions] = CLAUSE.exec(clause) ?? [];
    if (!actions) throw new CommandError(`invalid mode '${text}'`);
    const affected = bitsOf(who || 'a', WHO);
    for (const [, operator, letters = ''] of actions.matchAll(ACTION)) {
      const shift = SHIFTS[letters];
      const canRun = file.type === 'folder' || mode & 0o111;
      const named =
        shift === undefined
          ? bitsOf(canRun ? letters.replaceAll('X', 'x') : letters, RIGHTS)
          : ((mode >> shift) & 7) * 0o111;
      // The umask limits a clause that names nobody, such as `+w`.
      const bits = named & affected & (who ? ALL_BITS : ~UMASK);
      if (operator === '=') mode &= ~affected;
      mode = operator === '-' ? mode & ~bits : mode | bits;
    }
  }
  return mode;
}

/** Such as `drwxrwxrwt`. */
export function modeText({ mode, type }: FileStatus): string {
  const triples = [...'sst'].map((special, index) => {
    const bits = mode >> (6 - 3 * index);
    const [on, off] = mode & (0o4000 >> index) ? [special, special.toUpperCase()] : ['x', '-'];
    return `${bits & 4 ? 'r' : '-'}${bits & 2 ? 'w' : '-'}${bits & 1 ? on : off}`;
  });
  return TYPE_LETTERS[type] + triples.join('');
}
