/** Each computing instruction in a loop of its own over many operands, compared with QEMU. */
import { describe, test } from 'vitest';
import { Flag } from '../../../machine/float/rounding.js';
import { baseInteger } from '../../../machine/isa/base-integer.js';
import { bitManipulation } from '../../../machine/isa/bit-manipulation.js';
import type { Field } from '../../../machine/isa/field.js';
import { float } from '../../../machine/isa/float.js';
import { fd, fs1, fs2, fs3, immI, immS, rd, rm, rs1, rs2 } from '../../../machine/isa/formats.js';
import type { Instruction } from '../../../machine/isa/instruction.js';
import { multiply } from '../../../machine/isa/multiply.js';
import { Fcsr, Sstatus } from '../../../machine/privileged.js';
import { FloatOperands, integerOperand } from '../random/operands.js';
import { Random, seeds } from '../random/random.js';
import {
  buildProgram,
  hex,
  INPUT,
  repeat,
  report,
  reportCsr,
  setBits,
  shutDown,
} from '../rig/program.js';
import { hasQemu } from '../rig/qemu.js';
import { expectSameAsQemu } from '../rig/runs.js';
import { scenario } from '../rig/scenario.js';

/** A case is three operands and `fcsr`. It reports the result and `fcsr`. */
const CASE_WORDS = 4;
const CASES = 12_000;
/** The fast paths serve the first two, so those get most of the cases. */
const CASES_BY_MODE = { rne: 2000, dyn: 4000, rtz: 300, rdn: 300, rup: 300, rmm: 300 };

/** For `ctzw`, which on QEMU 7.2 goes on counting there. */
const CLEAR_UPPER_HALF = 'add.uw a1, a1, zero';

const registers = new Map<Field, string>([
  [rd, 'a0'],
  [rs1, 'a1'],
  [rs2, 'a2'],
  [fd, 'f0'],
  [fs1, 'f1'],
  [fs2, 'f2'],
  [fs3, 'f3'],
]);

function compare(random: Random, rows: readonly Instruction[], operands: () => bigint[]) {
  const fcsr = () =>
    ((random.oneIn(2) ? 0 : random.below(5)) << Fcsr.roundingShift) |
    random.pick([0, 0, Flag.inexact, random.below(32)]);
  const cases = Array.from({ length: CASES }, () => [...operands(), BigInt(fcsr())]);
  const loops = rows.flatMap(({ mnemonic, operands }) =>
    Object.entries(operands.includes(rm) ? CASES_BY_MODE : { '': 2000 }).map(([mode, count]) => ({
      text: `${mnemonic} ${operands.map((field) => registers.get(field) ?? mode).join(', ')}`,
      result: operands[0] === fd ? 'fmv.x.d a0, f0' : '',
      first: random.below(CASES - count),
      count,
    })),
  );
  const code = loops.map(({ text, result, first, count }) => {
    const body = `
      ld a1, 0(s0); ld a2, 8(s0); fld f1, 0(s0); fld f2, 8(s0); fld f3, 16(s0)
      ld t0, 24(s0); csrw fcsr, t0; addi s0, s0, ${8 * CASE_WORDS}
      ${text.startsWith('ctzw') ? CLEAR_UPPER_HALF : ''}
      ${text}; ${result}; ${report('a0')}; ${reportCsr('fcsr')}`;
    return `li s0, ${INPUT + 8 * CASE_WORDS * first}; ${repeat('s1', count, body)}`;
  });
  const program = buildProgram(
    `${setBits('sstatus', Sstatus.FS)}; ${code.join('\n')}; ${shutDown}`,
    1,
    new Uint8Array(BigInt64Array.from(cases.flat()).buffer),
  );
  return expectSameAsQemu(program, (index) => {
    let position = index >> 1;
    const { text, first, count } = loops.find((loop) => (position -= loop.count) < 0)!;
    const given = cases[first + count + position]!.map(hex).join(' ');
    return `${index % 2 ? 'fcsr' : 'result'} of ${text} given ${given}`;
  });
}

describe.skipIf(!hasQemu).each(seeds(1))('seed %i', (seed) => {
  const computing = [...baseInteger, ...multiply, ...bitManipulation, ...float].filter(
    ({ operands }) =>
      !operands.includes(immI) &&
      !operands.includes(immS) &&
      operands.every((field) => registers.has(field) || field === rm),
  );
  const sourceOf = ({ mnemonic, operands }: Instruction) =>
    operands.includes(rs1) ? 'integer' : /\.[sw]$/.test(mnemonic) ? 'single' : 'double';

  test.each(['integer', 'single', 'double'])('instructions on %s operands', async (source) => {
    const random = new Random(seed);
    const floats = new FloatOperands(random, source === 'single');
    await compare(
      random,
      computing.filter((row) => sourceOf(row) === source),
      () => (source === 'integer' ? [0, 1, 2].map(() => integerOperand(random)) : floats.three()),
    );
  });
});

scenario('ctzw stops at 32', [[`li a1, ${1n << 40n}; ctzw a0, a1; ${report('a0')}`, 32]], {
  notOnQemu: '7.2 counts the zeros of the whole register.',
});
