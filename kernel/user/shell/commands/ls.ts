import type { Program } from '../../../guest/program.js';
import { type FileStatus, joinPath, lstat, readFolder, readlink, stat } from '../../files.js';
import { attempt, orElse } from '../../system-calls.js';
import {
  type Command,
  explaining,
  forEachOperand,
  type Invocation,
  reporting,
} from '../command.js';
import { modeText } from '../file-mode.js';
import { humanSize } from '../numbers.js';
import { printLines } from '../streams.js';

const GAP = 2;

/** Lays names out down and then across, as `ls` does on a terminal of this width. */
function inColumns(names: readonly string[], width: number): string[] {
  const cell = names.reduce((widest, { length }) => Math.max(widest, length), 0) + GAP;
  const rowCount = Math.ceil(names.length / Math.max(1, Math.floor((width + GAP) / cell)));
  const rows = new Array<string>(rowCount).fill('');
  for (const [index, name] of names.entries()) {
    rows[index % rowCount] += index + rowCount < names.length ? name.padEnd(cell) : name;
  }
  return rows;
}

/** One run of `ls`. */
class Listing {
  status = 0;
  /** The terminal's width, where names go into columns. */
  private readonly width: number | undefined;
  /** For a person and with `-R`, files come before folders, and an empty line before each folder. */
  readonly isGrouped: boolean;
  private hasPrinted = false;

  constructor(private readonly invocation: Invocation) {
    const { flags, stdout, shell } = invocation;
    const terminal = typeof stdout === 'number' ? undefined : shell.columns;
    this.width = flags.has('1') || flags.has('l') ? undefined : terminal;
    this.isGrouped = terminal !== undefined || flags.has('R');
  }

  /** `folder` is empty for the names that the user gave. */
  *files(folder: string, names: readonly string[]): Program<void> {
    const { flags, stdout } = this.invocation;
    let rows = this.width === undefined ? [...names] : inColumns(names, this.width);
    if (flags.has('l')) {
      rows = [];
      for (const name of names) {
        const path = folder === '' ? name : joinPath(folder, name);
        yield* this.try(explaining(path, this.addLongRow(rows, path, name)));
      }
    }
    yield* printLines(stdout, rows);
    this.hasPrinted ||= rows.length > 0;
  }

  *folder(path: string): Program<void> {
    const { flags, operands, stdout } = this.invocation;
    const all = yield* explaining(`can't open '${path}'`, readFolder(path));
    const entries = all.filter(({ name }) => flags.has('a') || flags.has('A') || name[0] !== '.');
    if (operands.length > 1 || flags.has('R')) {
      yield* printLines(stdout, [...(this.isGrouped && this.hasPrinted ? [''] : []), `${path}:`]);
      this.hasPrinted = true;
    }
    const names = [...(flags.has('a') ? ['.', '..'] : []), ...entries.map(({ name }) => name)];
    yield* this.files(path, names.sort());
    for (const { name, type } of flags.has('R') ? entries : []) {
      if (type === 'folder') yield* this.try(this.folder(joinPath(path, name)));
    }
  }

  *try(program: Program<void>): Program<void> {
    const status = yield* reporting(this.invocation, program);
    this.status ||= status;
  }

  /** Mode, size or device numbers, and name. */
  private *addLongRow(rows: string[], path: string, name: string): Program<void> {
    const status = yield* lstat(path);
    const { type, size, major, minor } = status;
    let amount = this.invocation.flags.has('h') ? humanSize(size) : String(size);
    if (type === 'character' || type === 'block') amount = `${major}, ${String(minor).padStart(3)}`;
    // A kernel thread's link `exe` in /proc leads nowhere.
    const target = type === 'link' ? yield* attempt(readlink(path)) : undefined;
    const link = typeof target === 'string' ? ` -> ${target}` : '';
    rows.push(`${modeText(status)} ${amount.padStart(9)} ${name}${link}`);
  }
}

/** A link that is named is followed, unless it is to be described or leads nowhere. */
function* statusOf(path: string, isLong: boolean): Program<FileStatus> {
  const followed = isLong ? undefined : yield* orElse(stat(path), undefined);
  return followed ?? (yield* lstat(path));
}

export const ls: Command = {
  summary: 'List files',
  usage: '[-1AaRdhl] [FILE]...',
  flags: '1AaRdhl',
  *run(invocation) {
    const { flags, operands } = invocation;
    const listing = new Listing(invocation);
    const [files, folders]: [string[], string[]] = [[], []];
    const status = yield* forEachOperand(
      invocation,
      operands.length > 0 ? operands : ['.'],
      function* (path) {
        const { type } = yield* explaining(path, statusOf(path, flags.has('l')));
        const isFolder = type === 'folder' && !flags.has('d');
        if (listing.isGrouped) (isFolder ? folders : files).push(path);
        else yield* isFolder ? listing.folder(path) : listing.files('', [path]);
      },
    );
    yield* listing.files('', files);
    for (const path of folders) yield* listing.try(listing.folder(path));
    return status || listing.status;
  },
};
