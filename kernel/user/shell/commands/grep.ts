import type { Program } from '../../../guest/program.js';
import { joinPath, readFolder, stat } from '../../files.js';
import { orElse } from '../../system-calls.js';
import { type Command, explaining, type Invocation, reporting, UsageError } from '../command.js';
import { DEVICE_KIB, type Input, inputPaths, withInput } from '../input.js';
import { parseCount } from '../numbers.js';
import { compilePattern, matchesInLines } from '../posix-pattern.js';
import { print } from '../streams.js';

/** A longer line counts as several. */
const LONGEST_LINE = 64 * 1024;
const MAX_CONTEXT = 1000;
const STATUS_ERROR = 2;

/** Picks the lines to show of one input. All text is a character a byte. */
class Selection {
  count = 0;
  private number = 0;
  private lastShown = 0;
  private afterLeft = 0;
  private readonly waiting: string[] = [];
  private readonly before: number;
  private readonly after: number;

  constructor(
    private readonly flags: Invocation['flags'],
    /** The file's name, where that is shown. */
    private readonly label: string | undefined,
  ) {
    const contextOf = (flag: string): number =>
      parseCount(flags.get(flag) ?? flags.get('C') ?? '0', 0, MAX_CONTEXT);
    this.before = contextOf('B');
    this.after = contextOf('A');
  }

  /** The output for the next line. */
  take(line: string, found: readonly string[] | null): string {
    const number = ++this.number;
    if ((found !== null) === this.flags.has('v')) {
      if (this.afterLeft-- > 0) return this.row(number, '-', line);
      if (this.waiting.push(line) > this.before) this.waiting.shift();
      return '';
    }
    this.count++;
    if (this.flags.has('o')) {
      return (found ?? []).map((part) => part && this.row(number, ':', part)).join('');
    }
    const first = number - this.waiting.length;
    const hasGap = this.before + this.after > 0 && this.lastShown > 0 && first > this.lastShown + 1;
    const context = this.waiting.splice(0).map((text, index) => this.row(first + index, '-', text));
    this.afterLeft = this.after;
    return (hasGap ? '--\n' : '') + context.join('') + this.row(number, ':', line);
  }

  private row(number: number, separator: string, text: string): string {
    this.lastShown = number;
    const parts = [this.label, this.flags.has('n') ? number : undefined, text];
    return `${parts.filter((part) => part !== undefined).join(separator)}\n`;
  }
}

/** Whether any line was selected. */
function* search(
  { flags, stdout }: Invocation,
  pattern: RegExp,
  input: Input,
  isLabelled: boolean,
): Program<boolean> {
  const name = Buffer.from(input.name).toString('latin1');
  const selection = new Selection(flags, isLabelled ? name : undefined);
  const put = (text: string): Program<void> => print(stdout, Buffer.from(text, 'latin1'));
  const needsOnlyOne = flags.has('q') || flags.has('l');
  for (let rest = '', isAtEnd = false; !isAtEnd && !(needsOnlyOne && selection.count > 0);) {
    const bytes = yield* input.read();
    isAtEnd = bytes.length === 0;
    const lines = (rest + bytes.toString('latin1')).split('\n');
    const last = lines.at(-1)!;
    rest = last === '' || (!isAtEnd && last.length < LONGEST_LINE) ? lines.pop()! : '';
    if (lines.length === 0) continue;
    const rows = matchesInLines(pattern, lines).map((found, i) => selection.take(lines[i]!, found));
    if (!needsOnlyOne && !flags.has('c')) yield* put(rows.join(''));
  }
  const { count } = selection;
  if (flags.has('l') && !flags.has('q') && count > 0) yield* put(`${name}\n`);
  if (flags.has('c') && !needsOnlyOne) yield* put(`${isLabelled ? `${name}:` : ''}${count}\n`);
  return count > 0;
}

export const grep: Command = {
  summary: 'Print the lines that match a pattern',
  usage: '[-EFHchilnoqrsvw] [-ABC LINES] [-e] PATTERN [FILE]...',
  flags: 'EFHchilnoqrsvwA:B:C:e:',
  joiners: { e: '\n' },
  *run(invocation) {
    const { name, flags, stderr } = invocation;
    const paths = [...invocation.operands];
    const text = flags.get('e') ?? paths.shift();
    if (text === undefined) throw new UsageError('missing pattern', STATUS_ERROR);
    const dialect = flags.has('F') ? 'fixed' : flags.has('E') ? 'extended' : 'basic';
    const options = { ignoreCase: flags.has('i'), wholeWords: flags.has('w') };
    const pattern = compilePattern(text, dialect, options);
    let [hasFound, hasFailed] = [false, false];

    function* searchPath(path: string, isLabelled: boolean): Program<void> {
      if (flags.has('r') && (yield* orElse(stat(path), undefined))?.type === 'folder') {
        // Links and devices are left out: those of /sys form loops, and a device may never end.
        for (const entry of yield* explaining(path, readFolder(path))) {
          if (/^(file|folder)$/.test(entry.type)) yield* visit(joinPath(path, entry.name), true);
        }
        return;
      }
      yield* withInput(invocation, path, { deviceKib: DEVICE_KIB }, function* (input) {
        if (yield* search(invocation, pattern, input, isLabelled && !flags.has('h')))
          hasFound = true;
      });
    }
    function* visit(path: string, isLabelled: boolean): Program<void> {
      const errors = { name, stderr: flags.has('s') ? function* () {} : stderr };
      if ((yield* reporting(errors, searchPath(path, isLabelled))) !== 0) hasFailed = true;
    }

    if (paths.length === 0 && flags.has('r')) paths.push('.');
    for (const path of inputPaths(paths)) yield* visit(path, paths.length > 1 || flags.has('H'));
    if (hasFailed && !(hasFound && flags.has('q'))) return STATUS_ERROR;
    return hasFound ? 0 : 1;
  },
};
