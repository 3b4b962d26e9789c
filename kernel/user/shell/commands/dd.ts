import { MAX_ARGUMENT_BYTES, type Program } from '../../../guest/program.js';
import { O_CREAT, O_TRUNC, O_WRONLY, SEEK_CUR } from '../../abi.js';
import { fstat, ftruncate, lseek } from '../../files.js';
import { open, writeSome } from '../../system-calls.js';
import {
  type Command,
  CommandError,
  explaining,
  type Invocation,
  reporting,
  UsageError,
} from '../command.js';
import { DEVICE_KIB, type Input, withInput } from '../input.js';
import { parseCount } from '../numbers.js';
import { print, printLines, type Sink } from '../streams.js';

const OPERAND = /^(if|of|bs|count|skip|seek)=(.+)$|^(conv)=notrunc$|^(status)=(?:none|noxfer)$/s;

interface Plan {
  readonly from: string;
  readonly to: string | undefined;
  readonly blockSize: number;
  readonly count: number;
  /** In bytes. */
  readonly skip: number;
  readonly seek: number;
  readonly truncates: boolean;
  readonly isQuiet: boolean;
}

function planOf(operands: readonly string[]): Plan {
  const values = new Map<string, string>();
  for (const operand of operands) {
    if (!OPERAND.test(operand)) throw new UsageError(`unrecognized operand '${operand}'`);
    values.set(operand.slice(0, operand.indexOf('=')), operand.slice(operand.indexOf('=') + 1));
  }
  const blockSize = parseCount(values.get('bs') ?? '512', 1, MAX_ARGUMENT_BYTES);
  const mostBlocks = Math.floor(Number.MAX_SAFE_INTEGER / blockSize);
  const bytesOf = (key: string): number =>
    blockSize * parseCount(values.get(key) ?? '0', 0, mostBlocks);
  return {
    from: values.get('if') ?? '-',
    to: values.get('of'),
    blockSize,
    count: values.has('count') ? parseCount(values.get('count')!) : Infinity,
    skip: bytesOf('skip'),
    seek: bytesOf('seek'),
    truncates: !values.has('conv'),
    isQuiet: values.get('status') === 'none',
  };
}

/** The file closes with the process. */
function* openOutput({ to, seek, truncates }: Plan, stdout: Sink): Program<Sink> {
  const flags = O_WRONLY | O_CREAT | (truncates && seek === 0 ? O_TRUNC : 0);
  const output =
    to === undefined ? stdout : yield* explaining(`can't open '${to}'`, open(to, flags));
  if (seek === 0) return output;
  if (typeof output !== 'number') throw new CommandError('standard output: Illegal seek');
  if (to !== undefined && truncates && (yield* fstat(output)).type === 'file') {
    yield* explaining(to, ftruncate(output, seek));
  }
  yield* explaining(to ?? 'standard output', lseek(output, seek, SEEK_CUR));
  return output;
}

/** The driver sees the whole block in one write, and after a short write the rest of it. */
function* writeBlock(output: Sink, block: Buffer): Program<void> {
  if (typeof output !== 'number') return yield* print(output, block);
  for (let done = 0; done < block.length;) done += yield* writeSome(output, block.subarray(done));
}

function* copy(invocation: Invocation, plan: Plan, input: Input): Program<number> {
  const { blockSize, count, to = 'standard output' } = plan;
  const output = yield* openOutput(plan, invocation.stdout);
  yield* input.skip(plan.skip, blockSize);
  const records = { in: { whole: 0, partial: 0 }, out: { whole: 0, partial: 0 } };
  function* copyBlocks(): Program<void> {
    for (let done = 0; done < count; done++) {
      const block = yield* input.read(blockSize);
      if (block.length === 0) return;
      const kind = block.length === blockSize ? 'whole' : 'partial';
      records.in[kind]++;
      yield* explaining(`error writing '${to}'`, writeBlock(output, block));
      records.out[kind]++;
    }
  }
  const status = yield* reporting(invocation, copyBlocks());
  const rows = Object.entries(records).map(
    ([way, { whole, partial }]) => `${whole}+${partial} records ${way}`,
  );
  if (!plan.isQuiet) yield* printLines(invocation.stderr, rows);
  return status;
}

export const dd: Command = {
  summary: 'Copy blocks, with one read and one write for each',
  usage: '[if=FILE] [of=FILE] [bs=N] [count=N] [skip=N] [seek=N] [conv=notrunc] [status=none]',
  flags: '',
  run(invocation) {
    const plan = planOf(invocation.operands);
    const options = {
      deviceKib: plan.count === Infinity ? DEVICE_KIB : Infinity,
      hasLongErrors: true,
    };
    return withInput(invocation, plan.from, options, (input) => copy(invocation, plan, input));
  },
};
