import { describe } from 'vitest';
import { PAGE_SIZE, RAM_BASE } from '../../machine/board.js';
import { encode } from '../../machine/isa/table.js';
import { Cause, Pte } from '../../machine/privileged.js';
import { DATA, enablePaging, frame, map, page, unmap } from './rig/page-tables.js';
import { MEMORY_MEGABYTES, peek, poke, repeat, report, reportCsr } from './rig/program.js';
import { attempt, fault, NO_TRAP, scenario, type Step } from './rig/scenario.js';

const { V, R, X, A } = Pte;
const VALUE = 0x8899_aabb_ccdd_eeffn;
/** The two pages are neighbours in the window, but not in RAM. */
const [BEFORE, AFTER] = [frame(2) + PAGE_SIZE, frame(0)];
const mapBoth = (first: number, second: number) =>
  `${enablePaging}; ${map(0, frame(2), first)}; ${map(1, frame(0), second)}; li a0, ${page(1)}`;
const clear = `${poke(BEFORE - 8, 0)}; ${poke(AFTER, 0)}`;
const reportBothSides = `${peek(BEFORE - 8)}; ${peek(AFTER)}`;

describe('an access across two pages', () => {
  const sizes = [
    ['sh', 'lh', 2],
    ['sw', 'lw', 4],
    ['sd', 'ld', 8],
  ] as const;
  scenario('works at every size and offset', [
    [`${mapBoth(DATA, DATA)}; li a1, ${VALUE}`],
    ...sizes.flatMap(([store, load, size]) =>
      Array.from({ length: size + 1 }, (_, before): Step => {
        const placed = BigInt.asUintN(8 * size, VALUE) << BigInt(64 - 8 * before);
        return [
          `${clear}; ${store} a1, ${-before}(a0); ${reportBothSides}; ${load} a2, ${-before}(a0); ${report('a2')}`,
          placed,
          placed >> 64n,
          BigInt.asIntN(8 * size, VALUE),
        ];
      }),
    ),
    [
      `fmv.d.x f0, a1; fsd f0, -3(a0); flw f1, -1(a0); fmv.x.d a2, f1; ${report('a2')}`,
      0xffff_ffff_aabb_ccddn,
    ],
  ]);

  scenario('faults at the part that is missing, and changes nothing', [
    [`${mapBoth(DATA, V | R | A)}; li a1, ${VALUE}; ${clear}`],
    [`${fault('sd a1, -3(a0)')}; ${reportBothSides}`, Cause.storePageFault, page(1), 0, 0],
    [
      `${unmap(1)}; ${fault('lw a1, -1(a0)')}; ${report('a1')}`,
      Cause.loadPageFault,
      page(1),
      VALUE,
    ],
    [attempt('ld a2, -8(a0)'), NO_TRAP],
    [
      `${mapBoth(0, DATA)}; ${fault('sd a1, -3(a0)')}; ${reportBothSides}`,
      Cause.storePageFault,
      page(1) - 3,
      0,
      0,
    ],
  ]);

  const END = RAM_BASE + MEMORY_MEGABYTES * 2 ** 20;
  scenario('faults at the end of RAM', [
    [`li a0, ${END}; ${attempt('ld a1, -8(a0)')}`, NO_TRAP],
    [fault('ld a1, -4(a0)'), Cause.loadAccessFault, END],
  ]);
});

describe('an instruction across two pages', () => {
  const CODE = V | X | A;
  const addi = (value: number) => encode('addi', 11, 0, value);
  const C_RET = 0x8082;
  const C_NOP = 0x0001;
  const place = `${poke(BEFORE - 4, (addi(0) << 16) | C_NOP, 'sw')}
    ${poke(AFTER, (C_RET << 16) | (addi(5) >>> 16), 'sw')}
    ${poke(frame(1), (C_RET << 16) | (addi(6) >>> 16), 'sw')}; fence.i`;
  const run = `jalr ra, -4(a0); jalr ra, -4(a0); jalr ra, -4(a0); ${report('a1')}`;

  scenario('follows a change to its second half', [
    [`${place}; ${mapBoth(CODE, CODE)}; ${run}`, 5],
    [`${poke(AFTER, addi(7) >>> 16, 'sh')}; fence.i; ${run}`, 7],
    [`${map(1, frame(1), CODE)}; fence.i; ${run}`, 6],
  ]);

  const returnPast = (bytes: number) => encode('jalr', 0, bytes, 1);
  const countReturns = () =>
    `li a1, 0; ${repeat('s0', 9, 'jalr ra, -2(a0); addi a1, a1, 1')}; ${report('a1')}`;
  scenario('follows such a change when nothing else in that page is code', [
    [`${poke(BEFORE - 2, returnPast(0) & 0xffff, 'sh')}; ${mapBoth(CODE, CODE)}`],
    [`${poke(AFTER, returnPast(0) >>> 16, 'sh')}; fence.i; ${countReturns()}`, 9],
    [`${poke(AFTER, returnPast(4) >>> 16, 'sh')}; fence.i; ${countReturns()}`, 0],
  ]);

  scenario('faults with the address of its second half, unless it is compressed', [
    [`${place}; ${mapBoth(CODE, CODE)}; ${run}; ${unmap(1)}`, 5],
    [
      `${fault('jalr ra, -2(a0)')}; ${reportCsr('sepc')}`,
      Cause.fetchPageFault,
      page(1),
      page(1) - 2,
    ],
    [`${poke(BEFORE - 2, C_RET, 'sh')}; fence.i; ${attempt(run)}`, 5, NO_TRAP],
  ]);
});
