import { describe } from 'vitest';
import { PAGE_SIZE, RAM_BASE } from '../../machine/board.js';
import { encode } from '../../machine/isa/table.js';
import { TLB_ENTRIES, TOP_ADDRESSES } from '../../machine/layout.js';
import { Cause, Pte, Sstatus } from '../../machine/privileged.js';
import {
  DATA,
  enablePaging,
  flushAll,
  flushPage,
  frame,
  GIGAPAGE,
  LEAVES,
  map,
  mapRam,
  MEGAPAGE,
  MIDDLE,
  page,
  pte,
  ROOT,
  satp,
  setEntry,
  unmap,
  USER_SHIFT,
  WINDOW,
} from './rig/page-tables.js';
import {
  clearBits,
  peek,
  poke,
  report,
  reportCsr,
  SCRATCH,
  setBits,
  setCsr,
} from './rig/program.js';
import { asUser, attempt, fault, NO_TRAP, scenario, type Step } from './rig/scenario.js';

const { V, R, W, X, U, G, A, D } = Pte;
const { loadPageFault: LOAD, storePageFault: STORE, fetchPageFault: FETCH } = Cause;
const RET = encode('jalr', 0, 0, 1);
const load = (address: number | bigint) => `li a0, ${address}; ld a1, 0(a0)`;
const numberFrames = [0, 1, 2, 512, 513].map((n) => poke(frame(n), n)).join(';');

describe('permissions', () => {
  // The fetch comes first: QEMU 7.2 lets the supervisor run a user page that it has read with SUM.
  const uses = ['jalr ra, 0(a0)', 'ld a1, 8(a0)', 'sd a1, 8(a0)'];
  const everyLeaf = [R, R | W, X, R | X, R | W | X, W, W | X].flatMap((flags) => [
    flags,
    flags | U,
  ]);

  function matrix(isUser: boolean, status: number): Step[] {
    return everyLeaf.map((flags) => {
      const isValid = (flags & (R | W)) !== W;
      const owns = isValid && Boolean(flags & U) === isUser;
      const reaches = owns || (isValid && !isUser && status & Sstatus.SUM);
      const fine = isUser ? Cause.userCall : NO_TRAP;
      return [
        `${map(0, frame(0), V | A | D | flags)}; li a0, ${page(0)}
        ${uses.map((code) => attempt(isUser ? asUser(code, USER_SHIFT) : code)).join(';')}`,
        owns && flags & X ? fine : FETCH,
        reaches && (flags & R || status & Sstatus.MXR) ? fine : LOAD,
        reaches && flags & W ? fine : STORE,
      ];
    });
  }

  for (const [name, isUser, status] of [
    ['supervisor mode', false, 0],
    ['supervisor mode with SUM', false, Sstatus.SUM],
    ['supervisor mode with MXR', false, Sstatus.MXR],
    ['user mode with SUM and MXR', true, Sstatus.SUM | Sstatus.MXR],
  ] as const) {
    scenario(`of every leaf in ${name}`, [
      [`${poke(frame(0), RET)}; fence.i; ${enablePaging}; ${setBits('sstatus', status)}`],
      ...matrix(isUser, status),
    ]);
  }

  scenario('follow SUM, MXR and the mode without a flush', [
    [
      `${enablePaging}; ${map(0, frame(0), DATA | U)}; ${map(1, frame(1), V | X | A)}; ${map(2, frame(2), DATA)}`,
    ],
    ...[Sstatus.SUM, Sstatus.MXR].map((bit, n): Step => [
      attempt(
        `${setBits('sstatus', bit)}; ${load(page(n))}; ${report('zero')}; ${clearBits('sstatus', bit)}; ${load(page(n))}`,
      ),
      0,
      LOAD,
    ]),
    [attempt(`${load(page(2))}; ${asUser(load(page(2)), USER_SHIFT)}`), LOAD],
    [
      `${attempt(asUser(load(page(0)), USER_SHIFT))}; ${attempt(load(page(0)))}`,
      Cause.userCall,
      LOAD,
    ],
  ]);

  scenario('are checked for a store to a page that a load has brought in', [
    [`${enablePaging}; ${map(0, frame(0), V | R | A | D)}`],
    [
      `${fault(`${load(page(0))}; a: sw a1, 12(a0)`)}; ${reportCsr('sepc')}`,
      STORE,
      page(0) + 12,
      'a',
    ],
    [attempt('lr.d a1, (a0)'), NO_TRAP],
    [attempt('amoor.d a1, zero, (a0)'), STORE],
  ]);
});

describe('the walk', () => {
  scenario('sets A on any use and D on a store, but neither on a fault', [
    [`${poke(frame(0), RET)}; fence.i; ${enablePaging}; ${map(0, frame(0), V | R | W)}`],
    [`${load(page(0))}; ${peek(LEAVES)}`, pte(frame(0), V | R | W | A)],
    [`sd a1, 8(a0); ${peek(LEAVES)}`, pte(frame(0), DATA)],
    [`${map(0, frame(0), V | X)}; jalr ra, 0(a0); ${peek(LEAVES)}`, pte(frame(0), V | X | A)],
    [
      `${map(0, frame(0), V | R)}; ${attempt('sd a1, 8(a0)')}; ${peek(LEAVES)}`,
      STORE,
      pte(frame(0), V | R),
    ],
  ]);

  const withLeaf = (entry: number | bigint) =>
    `${setEntry(LEAVES, 0, entry)}; ${flushAll}; ${attempt(load(page(0)))}`;
  const good = BigInt(pte(frame(0), DATA));
  scenario('refuses malformed entries', [
    [enablePaging],
    [withLeaf(good | 0x300n), NO_TRAP],
    [withLeaf(good ^ BigInt(V)), LOAD],
    [withLeaf(pte(LEAVES, V)), LOAD],
    ...[54n, 60n, 61n, 62n, 63n].map((bit): Step => [withLeaf(good | (1n << bit)), LOAD]),
    ...[A, D, U].map((bit): Step => [
      `${setEntry(MIDDLE, 0, pte(LEAVES, V | bit))}; ${withLeaf(good)}`,
      LOAD,
    ]),
    [`${setEntry(MIDDLE, 0, pte(frame(1), DATA))}; ${withLeaf(good)}`, LOAD],
    [`${setEntry(ROOT, 3, pte(RAM_BASE + MEGAPAGE, DATA))}; ${withLeaf(good)}`, LOAD],
  ]);

  scenario(
    'gives an access fault for a page or a table outside memory',
    [
      [enablePaging],
      ...[0, 0x9000_0000, 2 ** 32 + frame(0), 2 ** 50].map((physical): Step => [
        withLeaf(pte(physical, DATA)),
        Cause.loadAccessFault,
      ]),
      [`${setEntry(MIDDLE, 0, pte(0x9000_0000, V))}; ${withLeaf(good)}`, Cause.loadAccessFault],
    ],
    { notOnQemu: '7.2 gives a page fault for such a table.' },
  );

  const HIGH = -GIGAPAGE + frame(1) - RAM_BASE;
  scenario('serves the upper half, and refuses addresses that are not canonical', [
    [`${numberFrames}; ${setEntry(ROOT, 511, pte(RAM_BASE, DATA | X))}; ${enablePaging}`],
    [`${peek(HIGH)}; ${peek(frame(1))}`, 1, 1],
    [
      `la t0, a; li t1, ${-GIGAPAGE - RAM_BASE}; add t0, t0, t1; jr t0; a: auipc a0, 0; la t0, b; sub t0, t0, t1; jr t0`,
    ],
    [`b: sub a0, a0, t1; ${report('a0')}`, 'a'],
    ...[
      BigInt(HIGH) & ((1n << 39n) - 1n),
      BigInt(frame(1)) | (1n << 44n),
      BigInt(frame(1) + 2) | (1n << 63n),
    ].flatMap((address): Step[] => [
      [fault(`li a0, ${address}; lh a1, 0(a0)`), LOAD, address],
      [fault('sh a1, 0(a0)'), STORE, address],
      [`${fault('jr a0')}; ${reportCsr('sepc')}`, FETCH, address, address],
    ]),
  ]);
});

describe('sfence.vma', () => {
  scenario('for one page covers loads and stores, in every mode', [
    [`${numberFrames}; ${enablePaging}; ${setBits('sstatus', Sstatus.SUM)}`],
    ...[0, 1, 2].map((n): Step => [
      `${map(0, frame(n), DATA | U)}; ${poke(page(0) + 8, n + 5)}; ${peek(page(0))}; ${peek(frame(n) + 8)}
      ${attempt(asUser(load(page(0)), USER_SHIFT))}; ${report('a1')}`,
      n,
      n + 5,
      Cause.userCall,
      n,
    ]),
    [`${unmap(0)}; ${attempt(poke(page(0), 0))}`, STORE],
  ]);

  scenario('for one address covers all of a megapage or a gigapage', [
    [`${numberFrames}; ${enablePaging}`],
    [`${setEntry(MIDDLE, 1, pte(frame(0), DATA))}; ${flushAll}; ${peek(page(513))}`, 1],
    [
      `${setEntry(MIDDLE, 1, pte(frame(512), DATA))}; ${flushPage(page(600))}; ${peek(page(513))}`,
      513,
    ],
    [`${setEntry(ROOT, 3, pte(RAM_BASE, DATA))}; ${flushAll}; ${peek(frame(2) + GIGAPAGE)}`, 2],
    [`${setEntry(ROOT, 3, 0)}; ${flushPage(WINDOW)}; ${attempt(load(frame(2) + GIGAPAGE))}`, LOAD],
  ]);

  const [OTHER_ROOT, OTHER_MIDDLE] = [SCRATCH + 3 * PAGE_SIZE, SCRATCH + 4 * PAGE_SIZE];
  scenario('is not needed between address spaces, and takes an ASID', [
    [`${numberFrames}; ${enablePaging}; ${map(1, frame(1), DATA)}; ${mapRam(OTHER_ROOT)}`],
    [
      `${setEntry(OTHER_ROOT, 3, pte(OTHER_MIDDLE, V))}; ${setEntry(OTHER_MIDDLE, 0, pte(frame(512), DATA))}; ${flushAll}`,
    ],
    [`${peek(page(1))}; ${setCsr('satp', satp(OTHER_ROOT, 0xffff))}; ${peek(page(1))}`, 1, 513],
    [reportCsr('satp'), satp(OTHER_ROOT, 0xffff)],
    [`${setCsr('satp', satp(ROOT, 7))}; ${peek(page(1))}`, 1],
    [
      `${setEntry(LEAVES, 1, pte(frame(2), DATA))}; li t0, 7; sfence.vma zero, t0; ${peek(page(1))}`,
      2,
    ],
  ]);

  scenario('reaches global pages by address or without operands, and so does leaving Sv39', [
    [`${numberFrames}; ${enablePaging}; ${map(0, frame(0), DATA | G)}; ${peek(page(0))}`, 0],
    [`${map(0, frame(1), DATA | G)}; ${peek(page(0))}`, 1],
    [`${setEntry(LEAVES, 0, pte(frame(2), DATA | G))}; ${flushAll}; ${peek(page(0))}`, 2],
    [`csrw satp, zero; ${attempt(load(page(0)))}`, Cause.loadAccessFault],
  ]);

  const top = TOP_ADDRESSES + frame(0) - RAM_BASE;
  scenario('reaches the top addresses, which have a place of their own in the TLB', [
    [
      `${numberFrames}; ${setEntry(ROOT, 510, pte(RAM_BASE, DATA))}; ${enablePaging}; ${peek(top)}`,
      0,
    ],
    [`${poke(top, 7)}; ${peek(top)}; ${peek(frame(0))}; ${peek(top + PAGE_SIZE)}`, 7, 7, 1],
    [`${setEntry(ROOT, 510, 0)}; ${flushPage(top)}; ${attempt(load(top))}`, LOAD],
  ]);

  const SAME_TLB_ENTRY = TLB_ENTRIES * PAGE_SIZE;
  scenario('is not needed for pages that compete for a TLB entry', [
    [
      `${numberFrames}; ${setEntry(MIDDLE, SAME_TLB_ENTRY / MEGAPAGE, pte(frame(512), V | R | A))}; ${enablePaging}`,
    ],
    [`${map(0, frame(0), DATA)}; ${poke(page(0), 9)}; ${peek(page(0) + SAME_TLB_ENTRY)}`, 512],
    [
      `${attempt(poke(page(0) + SAME_TLB_ENTRY, 1))}; ${poke(page(0), 8)}; ${peek(frame(0))}; ${peek(frame(512))}`,
      STORE,
      8,
      512,
    ],
  ]);
});
