import type { Program } from '../../../guest/program.js';
import { type Command, UsageError } from '../command.js';
import { type Input, limitFor, READ_BYTES, withInput } from '../input.js';
import { parseCount } from '../numbers.js';
import { printLines } from '../streams.js';

const ROW_BYTES = 16;

const hex = (value: number, digits: number): string => value.toString(16).padStart(digits, '0');

interface Format {
  readonly offsetDigits: number;
  /** What follows the offset. */
  row(bytes: Buffer): string;
}

const WORDS: Format = {
  offsetDigits: 7,
  row(bytes) {
    const padded = Buffer.concat([bytes], ROW_BYTES);
    const word = (at: number): string =>
      at < bytes.length ? hex(padded.readUInt16LE(at), 4) : '    ';
    return Array.from({ length: ROW_BYTES / 2 }, (_, index) => word(2 * index)).join(' ');
  },
};

const CANONICAL: Format = {
  offsetDigits: 8,
  row(bytes) {
    const cells = [...bytes].map((byte, at) => `${at === 8 ? '  ' : ' '}${hex(byte, 2)}`);
    return `${cells.join('').padEnd(3 * ROW_BYTES + 1)}  |${bytes.toString('latin1').replace(/[^ -~]/g, '.')}|`;
  },
};

export const hexdump: Command = {
  summary: 'Print bytes in hexadecimal',
  usage: '[-Cv] [-n BYTES] [-s OFFSET] [FILE]',
  flags: 'Cvn:s:',
  *run(invocation) {
    const { flags, operands, stdout } = invocation;
    const [path = '-', extra] = operands;
    if (extra !== undefined) throw new UsageError(`extra operand '${extra}'`);
    const format = flags.has('C') ? CANONICAL : WORDS;
    const length = flags.has('n') ? parseCount(flags.get('n')!) : Infinity;
    const start = parseCount(flags.get('s') ?? '0');
    let offset = start;
    let previous: Buffer | undefined;
    let isRepeating = false;

    /** A run of equal rows is shown as its first, and a star. */
    function rowsFor(bytes: Buffer): string[] {
      const wasRepeating = isRepeating;
      isRepeating = !flags.has('v') && previous !== undefined && bytes.equals(previous);
      previous = bytes;
      offset += bytes.length;
      if (isRepeating) return wasRepeating ? [] : ['*'];
      return [`${hex(offset - bytes.length, format.offsetDigits)} ${format.row(bytes)}`];
    }

    function* dump(input: Input): Program<void> {
      yield* input.skip(start, READ_BYTES);
      let held = Buffer.alloc(0);
      for (let left = length; left > 0;) {
        const bytes = yield* input.read(Math.min(left, READ_BYTES));
        if (bytes.length === 0) break;
        left -= bytes.length;
        const rows: string[] = [];
        for (held = Buffer.concat([held, bytes]); held.length >= ROW_BYTES;) {
          rows.push(...rowsFor(held.subarray(0, ROW_BYTES)));
          held = held.subarray(ROW_BYTES);
        }
        yield* printLines(stdout, rows);
      }
      const last = held.length > 0 ? rowsFor(held) : [];
      if (offset > 0) yield* printLines(stdout, [...last, hex(offset, format.offsetDigits)]);
    }

    const deviceKib = length === Infinity ? yield* limitFor(stdout) : Infinity;
    yield* withInput(invocation, path, { deviceKib }, dump);
  },
};
