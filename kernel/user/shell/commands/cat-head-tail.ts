import type { Program } from '../../../guest/program.js';
import { type Command, CommandError, forEachOperand, type Invocation } from '../command.js';
import {
  DEVICE_KIB,
  type Input,
  type InputOptions,
  inputPaths,
  limitFor,
  READ_BYTES,
  withInput,
} from '../input.js';
import { parseCount } from '../numbers.js';
import { print, type Sink } from '../streams.js';

export const cat: Command = {
  summary: 'Print files',
  usage: '[FILE]...',
  flags: '',
  *run(invocation) {
    const { operands, stdout } = invocation;
    const options = { deviceKib: yield* limitFor(stdout), hasLongErrors: true };
    return yield* forEachOperand(invocation, inputPaths(operands), (path) =>
      withInput(invocation, path, options, function* (input) {
        for (let bytes; (bytes = yield* input.read()).length > 0;) yield* print(stdout, bytes);
      }),
    );
  },
};

const NEWLINE = 10;
const DEFAULT_LINES = '10';
const MAX_KEPT_MIB = 16;

/** A way to count input: in lines or in bytes. */
interface Unit {
  /** How many end in these bytes. */
  count(bytes: Buffer): number;
  /** Where the first so many end, or else the bytes' length. */
  endOf(bytes: Buffer, count: number): number;
}

const BYTES: Unit = {
  count: ({ length }) => length,
  endOf: ({ length }, count) => Math.min(length, count),
};

const LINES: Unit = {
  count: (bytes) => bytes.reduce((sum, byte) => sum + Number(byte === NEWLINE), 0),
  endOf(bytes, count) {
    let end = 0;
    for (let left = count; left > 0 && end < bytes.length; left--) {
      end = bytes.indexOf(NEWLINE, end) + 1 || bytes.length;
    }
    return end;
  },
};

function amountOf({ flags }: Invocation): [unit: Unit, text: string] {
  const bytes = flags.get('c');
  return bytes === undefined ? [LINES, flags.get('n') ?? DEFAULT_LINES] : [BYTES, bytes];
}

/** Of several files, each gets a heading. */
function forEachInput(
  invocation: Invocation,
  options: InputOptions,
  use: (input: Input) => Program<void>,
): Program<number> {
  const { operands, stdout } = invocation;
  let gap = '';
  return forEachOperand(invocation, inputPaths(operands), (path) =>
    withInput(invocation, path, options, function* (input) {
      if (operands.length > 1) yield* print(stdout, `${gap}==> ${input.name} <==\n`);
      gap = '\n';
      yield* use(input);
    }),
  );
}

export const head: Command = {
  summary: 'Print the first lines or bytes',
  usage: '[-n LINES | -c BYTES] [FILE]...',
  flags: 'n:c:',
  numberFlag: 'n',
  run(invocation) {
    const [unit, text] = amountOf(invocation);
    const count = parseCount(text);
    const options = { deviceKib: unit === BYTES ? Infinity : DEVICE_KIB };
    return forEachInput(invocation, options, function* (input) {
      for (let left = count; left > 0;) {
        // A driver is asked for no more than is wanted, since what it gives may be gone for good.
        const bytes = yield* input.read(unit === BYTES ? Math.min(left, READ_BYTES) : READ_BYTES);
        if (bytes.length === 0) return;
        yield* print(invocation.stdout, bytes.subarray(0, unit.endOf(bytes, left)));
        left -= unit.count(bytes);
      }
    });
  },
};

function* printAfter(input: Input, unit: Unit, skipped: number, stdout: Sink): Program<void> {
  for (let bytes, left = skipped; (bytes = yield* input.read()).length > 0;) {
    yield* print(stdout, bytes.subarray(unit.endOf(bytes, Math.max(left, 0))));
    left -= unit.count(bytes);
  }
}

function lastOf(bytes: Buffer, unit: Unit, count: number): Buffer {
  const isUnfinished = unit === LINES && bytes.length > 0 && bytes.at(-1) !== NEWLINE;
  const spare = unit.count(bytes) + Number(isUnfinished) - count;
  return bytes.subarray(unit.endOf(bytes, Math.max(spare, 0)));
}

function* printLast(input: Input, unit: Unit, count: number, stdout: Sink): Program<void> {
  let kept = Buffer.alloc(2 * READ_BYTES);
  let length = 0;
  for (let bytes; (bytes = yield* input.read()).length > 0;) {
    if (length + bytes.length > kept.length) {
      const needed = lastOf(kept.subarray(0, length), unit, count);
      if (needed.length > MAX_KEPT_MIB << 20) {
        throw new CommandError(`${input.name}: that would keep more than ${MAX_KEPT_MIB} MiB`);
      }
      // With half of it free, the work stays in proportion to the input.
      kept = Buffer.concat([needed], 2 * (needed.length + READ_BYTES));
      length = needed.length;
    }
    length += bytes.copy(kept, length);
  }
  yield* print(stdout, lastOf(kept.subarray(0, length), unit, count));
}

export const tail: Command = {
  summary: 'Print the last lines or bytes, or with + all from that one on',
  usage: '[-n [+]LINES | -c [+]BYTES] [FILE]...',
  flags: 'n:c:',
  numberFlag: 'n',
  run(invocation) {
    const [unit, text] = amountOf(invocation);
    const count = parseCount(text.replace(/^[-+]/, ''));
    return forEachInput(invocation, { deviceKib: DEVICE_KIB, hasLongErrors: true }, (input) =>
      text.startsWith('+')
        ? printAfter(input, unit, count - 1, invocation.stdout)
        : printLast(input, unit, count, invocation.stdout),
    );
  },
};
