import type { Program } from '../../../guest/program.js';
import { type Command, forEachOperand } from '../command.js';
import { DEVICE_KIB, type Input, inputPaths, withInput } from '../input.js';
import { printLines } from '../streams.js';

const COUNTS = ['l', 'w', 'c'] as const;
const [TAB, NEWLINE, RETURN, SPACE] = [9, 10, 13, 32];

type Counts = Record<(typeof COUNTS)[number], number>;

function* count(input: Input): Program<Counts> {
  const counts = { l: 0, w: 0, c: 0 };
  let isInWord = false;
  for (let bytes; (bytes = yield* input.read()).length > 0; counts.c += bytes.length) {
    for (const byte of bytes) {
      const isBlank = byte === SPACE || (byte >= TAB && byte <= RETURN);
      if (byte === NEWLINE) counts.l++;
      if (!isBlank && !isInWord) counts.w++;
      isInWord = !isBlank;
    }
  }
  return counts;
}

export const wc: Command = {
  summary: 'Count lines, words and bytes',
  usage: '[-lwc] [FILE]...',
  flags: 'lwc',
  *run(invocation) {
    const { flags, operands, stdout } = invocation;
    const shown = COUNTS.filter((flag) => flags.size === 0 || flags.has(flag));
    const width = shown.length === 1 && operands.length <= 1 ? 0 : 9;
    function printRow(counts: Counts, name: string): Program<void> {
      const numbers = shown.map((flag) => String(counts[flag]).padStart(width));
      return printLines(stdout, [[...numbers, ...(operands.length > 0 ? [name] : [])].join(' ')]);
    }
    const total = { l: 0, w: 0, c: 0 };
    const status = yield* forEachOperand(invocation, inputPaths(operands), function* (path) {
      const counts = yield* withInput(invocation, path, { deviceKib: DEVICE_KIB }, count);
      for (const flag of COUNTS) total[flag] += counts[flag];
      yield* printRow(counts, path);
    });
    if (operands.length > 1) yield* printRow(total, 'total');
    return status;
  },
};
