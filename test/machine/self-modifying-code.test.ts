import { describe } from 'vitest';
import { PAGE_SIZE } from '../../machine/board.js';
import { encode } from '../../machine/isa/table.js';
import { Cause, Pte } from '../../machine/privileged.js';
import { SbiExtension } from '../../machine/sbi.js';
import { DATA, enablePaging, frame, map, page, unmap } from './rig/page-tables.js';
import {
  awaitStop,
  peek,
  poke,
  repeat,
  report,
  sbi,
  SCRATCH,
  startHart,
  stopHart,
} from './rig/program.js';
import { attempt, scenario } from './rig/scenario.js';

const CODE = Pte.V | Pte.X | Pte.A;
const setA0 = (value: number) => encode('addi', 10, 0, value);
/** A function that returns a value, as 64 bits. */
const returning = (value: number) =>
  (BigInt(encode('jalr', 0, 0, 1)) << 32n) | BigInt(setA0(value));
/** Often enough to be translated anew, and from one place, so that it is inlined there. */
const heat = (call: string) => `${repeat('s0', 12, call)}; ${report('a0')}`;
const callAt = (address: number) => `li s1, ${address}; ${heat('jalr ra, 0(s1)')}`;

describe('translated code is dropped', () => {
  scenario(
    'when its own hart stores to it, in any way',
    [
      [`${poke('callee', returning(1))}; fence.i; call caller`, 1],
      [`la t0, callee; li t1, 0x20; sb t1, 2(t0); fence.i; call caller`, 2],
      [`la t0, callee; li t1, ${1 << 20}; amoadd.w zero, t1, (t0); fence.i; call caller`, 3],
      [
        `la t0, callee; li t1, ${returning(4)}; fmv.d.x f0, t1; fsd f0, 0(t0); fence.i; call caller`,
        4,
      ],
      // This store starts in the page before.
      [`la t0, callee; li t1, ${BigInt(setA0(5)) << 32n}; sd t1, -4(t0); fence.i; call caller`, 5],
    ],
    {
      routines: `caller: mv s2, ra; ${heat('call callee')}; jr s2; .zero 4; .balign ${PAGE_SIZE}; callee: .dword 0`,
    },
  );

  scenario('when a loop rewrites its own next instruction', [
    [`la s1, patched; li s2, ${setA0(0)}; li s3, 0`],
    [
      repeat(
        's0',
        20,
        'srli t0, s0, 3; slli t0, t0, 20; or t0, t0, s2; sw t0, 0(s1); fence.i; .balign 4; patched: nop; add s3, s3, a0',
      ),
    ],
    [report('s3'), 8 * 1 + 5 * 2],
    [`${poke(frame(0), returning(1))}; fence.i; ${callAt(frame(0))}`, 1],
  ]);

  scenario('when a page that was open for stores has become code', [
    [`${repeat('s0', 12, poke(frame(0), returning(1)))}; fence.i; ${callAt(frame(0))}`, 1],
    [
      `${poke(frame(0) + 2048, 0)}; ${poke(frame(0), returning(2))}; fence.i; ${callAt(frame(0))}`,
      2,
    ],
  ]);

  scenario('when it is written through another mapping', [
    [`${enablePaging}; ${map(0, frame(0), CODE)}; ${map(1, frame(0), DATA)}`],
    [`${poke(page(1), returning(1))}; fence.i; ${callAt(page(0))}`, 1],
    [`${poke(page(1), returning(2))}; fence.i; ${callAt(page(0))}; ${callAt(frame(0))}`, 2, 2],
    [`${poke(frame(0), returning(3))}; fence.i; ${callAt(page(0))}; ${callAt(frame(0))}`, 3, 3],
  ]);

  scenario(
    'when another hart stores to the loop that it is running',
    [
      [`${poke(SCRATCH, 0)}; ${poke('spin', setA0(0), 'sw')}; ${startHart(1, 'other')}`],
      [`li t0, ${SCRATCH}; wait: ld t1, 0(t0); beqz t1, wait; ${repeat('s0', 1000, 'nop')}`],
      [`${poke('spin', setA0(9), 'sw')}; fence; ${sbi(SbiExtension.remoteFence, 0, 0b10, 0)}`],
      [`${awaitStop(1)}; ${peek(SCRATCH)}`, 9],
    ],
    {
      harts: 2,
      routines: `.balign ${PAGE_SIZE}; other: fence.i; ${poke(SCRATCH, 1)}
        spin: nop; beqz a0, spin; sd a0, 0(t5); ${stopHart}`,
    },
  );
});

describe('translated code follows the mapping', () => {
  const twoVersions = `${poke(frame(1), returning(1))}; ${poke(frame(2), returning(2))}; fence.i`;

  scenario('of its first page', [
    [`${twoVersions}; ${enablePaging}`],
    [`${map(0, frame(1), CODE)}; ${callAt(page(0))}`, 1],
    [`${map(0, frame(2), CODE)}; ${callAt(page(0))}`, 2],
    [`${map(0, frame(2), DATA)}; ${attempt(callAt(page(0)))}`, Cause.fetchPageFault],
  ]);

  // The entry stays where it is, and jumps on into the page that changes.
  scenario('of a later page', [
    [
      `${poke(frame(0), encode('jal', 0, PAGE_SIZE))}; ${twoVersions}; ${enablePaging}; ${map(0, frame(0), CODE)}`,
    ],
    [`${map(1, frame(1), CODE)}; ${callAt(page(0))}`, 1],
    [`${map(1, frame(2), CODE)}; ${callAt(page(0))}`, 2],
    [`${unmap(1)}; ${attempt(callAt(page(0)))}`, Cause.fetchPageFault],
  ]);
});
