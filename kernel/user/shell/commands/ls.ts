import * as abi from '../../abi.js';
import { listFolder, lstat, readlink, stat } from '../../files.js';
import type { Program } from '../../program.js';
import { type Command, explaining, forEachOperand } from '../command.js';
import { print } from '../streams.js';

const TYPE_LETTERS: Readonly<Record<number, string>> = {
  [abi.S_IFIFO]: 'p',
  [abi.S_IFCHR]: 'c',
  [abi.S_IFDIR]: 'd',
  [abi.S_IFBLK]: 'b',
  [abi.S_IFLNK]: 'l',
  [abi.S_IFSOCK]: 's',
};

/** Mode, size or device numbers, and name. */
function* longRow(path: string, name: string): Program<string> {
  const { mode, size, major, minor } = yield* lstat(path);
  const type = TYPE_LETTERS[mode & abi.S_IFMT] ?? '-';
  const rights = [...'rwxrwxrwx'].map((letter, index) => (mode & (0o400 >> index) ? letter : '-'));
  const amount = 'bc'.includes(type) ? `${major}, ${String(minor).padStart(3)}` : String(size);
  const link = type === 'l' ? ` -> ${yield* readlink(path)}` : '';
  return `${type}${rights.join('')} ${amount.padStart(9)} ${name}${link}`;
}

export const ls: Command = {
  summary: 'List files',
  usage: '[-1adl] [FILE]...',
  flags: '1adl',
  run(invocation) {
    const { flags, operands, stdout } = invocation;
    function* list(path: string): Program<void> {
      const { mode } = yield* explaining(path, flags.has('l') ? lstat(path) : stat(path));
      const isFolder = (mode & abi.S_IFMT) === abi.S_IFDIR && !flags.has('d');
      const rows = isFolder && operands.length > 1 ? [`${path}:`] : [];
      for (const name of isFolder ? (yield* listFolder(path)).sort() : [path]) {
        if (isFolder && name.startsWith('.') && !flags.has('a')) continue;
        rows.push(
          flags.has('l') ? yield* longRow(isFolder ? `${path}/${name}` : path, name) : name,
        );
      }
      yield* print(stdout, rows.map((row) => `${row}\n`).join(''));
    }
    return forEachOperand(invocation, operands.length > 0 ? operands : ['.'], list);
  },
};
