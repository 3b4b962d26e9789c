/**
 * Raw bits run in user mode, here and on QEMU. The assembler has no part in them, so a mistake that
 * it shares with the decoder shows. Every register points at unmapped memory and breakpoints lie all
 * around, so each instruction ends in a trap that tells what it did.
 */
import { describe, test } from 'vitest';
import { PAGE_SIZE } from '../../../machine/board.js';
import { immB, immJ, Opcode } from '../../../machine/isa/formats.js';
import { instructions } from '../../../machine/isa/table.js';
import { Cause, Pte, Sstatus } from '../../../machine/privileged.js';
import { Random, seeds } from '../random/random.js';
import { enablePaging, frame, map, page } from '../rig/page-tables.js';
import {
  buildProgram,
  hex,
  INPUT,
  repeat,
  report,
  reportCsr,
  setCsr,
  shutDown,
} from '../rig/program.js';
import { hasQemu } from '../rig/qemu.js';
import { expectSameAsQemu } from '../rig/runs.js';

/** This machine's extensions and no more: what QEMU's default CPU has besides them is turned off. */
const PLAIN_CPU = 'rv64,h=false,sstc=false,zbc=false';
const C_EBREAK = 0x9002;
const REPORTED = ['scause', 'sepc', 'stval', 'the hash of the registers'];
const registers = Array.from({ length: 31 }, (_, index) => index + 1);

function compare(words: readonly number[]) {
  const random = new Random(1);
  const values = registers.map((n) =>
    n % 4 === 1 ? 0n : BigInt.asIntN(38, random.bits(35) << 3n) | (1n << 36n),
  );
  const source = `
    ${enablePaging}; ${[0, 1].map((n) => map(n, frame(n), Pte.V | Pte.X | Pte.U | Pte.A)).join(';')}
    li s0, ${frame(0)}; li t0, ${C_EBREAK}; ${repeat('s1', PAGE_SIZE, 'sh t0, 0(s0); addi s0, s0, 2')}
    ${setCsr('stvec', 'handler')}; ${setCsr('sstatus', Sstatus.FS)}; csrw scounteren, zero; csrw fcsr, zero
    ${[0, ...registers].map((n) => `fmv.d.x f${n}, s0`).join(';')}
    li s0, ${INPUT}

    next: lw t0, 0(s0); li t1, ${frame(1)}; sw t0, 0(t1); fence.i
    ${setCsr('sepc', page(1))}; la t6, saved; sd s0, 0(t6); sd s11, 8(t6)
    la t6, values; ${registers.map((n) => `ld x${n}, ${8 * (n - 1)}(t6)`).join(';')}
    sret

    .balign 4
    handler: ${registers
      .slice(1)
      .map((n) => `add ra, ra, x${n}; slli x${n}, ra, 5; add ra, ra, x${n}`)
      .join(';')}
    la t6, saved; ld s0, 0(t6); ld s11, 8(t6)
    # For a breakpoint, stval may hold its address or zero.
    csrr t0, scause; addi t1, t0, ${-Cause.breakpoint}; bnez t1, 8; csrw stval, zero
    # QEMU 7.2 lets a failing sc pass unchecked, so of an atomic only its legality counts.
    lw t1, 0(s0); andi t1, t1, 0x7f; addi t1, t1, ${-Opcode.AMO}; bnez t1, tell
    addi t0, t0, ${-Cause.illegalInstruction}; beqz t0, tell
    csrw scause, zero; csrw sepc, zero; csrw stval, zero; li ra, 0
    tell: ${reportCsr('scause', 'sepc', 'stval')}; ${report('ra')}
    addi s0, s0, 4; li t0, ${INPUT + 4 * words.length}; bne s0, t0, next
    ${shutDown}
    .balign ${PAGE_SIZE}; saved: .zero 16; values: .dword ${values.join(', ')}`;
  return expectSameAsQemu(
    buildProgram(source, 1, new Uint8Array(Uint32Array.from(words).buffer)),
    (index) => `${REPORTED[index % 4]} after ${hex(words[index >> 2]! >>> 0)}`,
    PLAIN_CPU,
  );
}

/** A jump into the instruction itself may never end. */
function jumpsToItself(word: number) {
  const distance = { [Opcode.BRANCH]: immB, [Opcode.JAL]: immJ }[word & 0x7f]?.decode(word);
  const [C_J, C_BEQZ_OR_BNEZ] = [0xa001, 0xc001];
  return distance === 0 || distance === 2 || word === C_J || (word & ~0x2380) === C_BEQZ_OR_BNEZ;
}

describe.skipIf(!hasQemu)('raw encodings do what they do on QEMU', () => {
  test('every 16-bit one', async () => {
    const halves = Array.from({ length: 1 << 16 }, (_, half) => half);
    const runnable = halves.filter((half) => (half & 3) !== 3 && !jumpsToItself(half));
    await compare(runnable.map((half) => half | (C_EBREAK << 16)));
  });

  test.each(seeds(1))(
    '32-bit ones, at random and a bit away from each row, seed %i',
    async (seed) => {
      const random = new Random(seed);
      const nearRows = instructions.flatMap(({ match, mask }) =>
        Array.from(
          { length: 32 },
          (_, bit) => (match | (random.word() & ~mask)) ^ ((1 << bit) & ~3),
        ),
      );
      const anywhere = Array.from({ length: 8000 }, () => random.word() | 3);
      await compare([...nearRows, ...anywhere].filter((word) => !jumpsToItself(word)));
    },
  );
});
