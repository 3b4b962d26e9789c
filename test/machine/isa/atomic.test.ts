import { describe } from 'vitest';
import { Cause, Pte } from '../../../machine/privileged.js';
import { enablePaging, frame, map, page, unmap } from '../rig/page-tables.js';
import {
  awaitStop,
  peek,
  poke,
  repeat,
  report,
  SCRATCH,
  setCsr,
  startHart,
  stopHart,
} from '../rig/program.js';
import { attempt, fault, scenario } from '../rig/scenario.js';

const start = `${poke(SCRATCH, 5)}; li s0, ${SCRATCH}; li s1, 6`;
const store = (base = 's0') => `sc.d a1, s1, (${base}); ${report('a1')}; ${peek(SCRATCH)}`;

describe('sc', () => {
  scenario('succeeds once, and only at the address of the last lr', [
    [`${start}; addi s2, s0, 64; lr.d a0, (s0); ${store()}`, 0, 6],
    [`li s1, 7; ${store()}`, 1, 6],
    [`lr.d a0, (s0); lr.d a0, (s2); ${store()}`, 1, 6],
    [`lr.d a0, (s0); ${store('s2')}; ${store()}`, 1, 6, 1, 6],
    [`mv a0, s0; lr.d a0, (a0); ${store()}`, 0, 7],
  ]);

  scenario(
    'fails after a trap and its return',
    [[`${start}; ${setCsr('stvec', 'skip')}; lr.d a0, (s0); ebreak; ${store()}`, 1, 5]],
    {
      routines: '.balign 4; skip: csrr t0, sepc; addi t0, t0, 4; csrw sepc, t0; sret',
      notOnQemu: 'The specification lets a reservation outlive a trap.',
    },
  );

  scenario(
    'fails after a store by another hart, even of the same value',
    [
      [`${start}; sd zero, 64(s0); ${startHart(1, 'other')}; lr.d a0, (s0); sd s1, 64(s0)`],
      [`wait: ld t0, 64(s0); bnez t0, wait; ${store()}`, 1, 5],
    ],
    {
      harts: 2,
      routines: `other: li s0, ${SCRATCH}; ld t0, 64(s0); beqz t0, other
        ${poke(SCRATCH, 5)}; sd zero, 64(s0); ${stopHart}`,
      notOnQemu: 'It only compares values.',
    },
  );
});

scenario(
  'atomics trap at misaligned and forbidden addresses, with or without a reservation',
  [
    [
      `li s0, ${SCRATCH + 4}; lr.w a0, (s0); ${fault('lr.d a0, (s0)')}`,
      Cause.loadMisaligned,
      SCRATCH + 4,
    ],
    [`sw a0, 0(s0); ${fault('amoadd.d a0, a0, (s0)')}`, Cause.storeMisaligned, SCRATCH + 4],
    [fault('sc.d a0, a0, (s0)'), Cause.storeMisaligned, SCRATCH + 4],
    [`li s0, -1; ${attempt('sc.w a0, a0, (s0)')}`, Cause.storeMisaligned],
    [`${enablePaging}; ${map(0, frame(0), Pte.V | Pte.R | Pte.A)}; li s0, ${page(0)}`],
    [attempt('lr.d a0, (s0); sc.d a0, a0, (s0)'), Cause.storePageFault],
    [attempt('sc.d a0, a0, (s0)'), Cause.storePageFault],
    [`${unmap(0)}; ${attempt('amoswap.w a0, a0, (s0)')}`, Cause.storePageFault],
    [attempt('lr.w a0, (s0)'), Cause.loadPageFault],
  ],
  { notOnQemu: '7.2 does not check the address of an sc that fails.' },
);

const COUNT = 700;
const others = [1, 2, 3];
const countThreeWays = `li s0, ${SCRATCH}; addi s1, s0, 64; addi s2, s0, 128; li s3, 1
  ${repeat(
    's4',
    COUNT,
    `retry: lr.d t0, (s0); addi t0, t0, 1; sc.d t0, t0, (s0); bnez t0, retry
    amoadd.d zero, s3, (s1)
    lock: amoswap.w t0, s3, (s2), 2; beqz t0, locked; pause; j lock
    locked: ld t0, 8(s2); ${repeat('t1', 2, 'nop')}; addi t0, t0, 1; sd t0, 8(s2)
    amoswap.w zero, zero, (s2), 1`,
  )}`;
const counters = [SCRATCH, SCRATCH + 64, SCRATCH + 136];

scenario(
  'four harts lose no count with lr and sc, with amoadd or under a spinlock',
  [
    [counters.map((address) => poke(address, 0)).join(';')],
    [
      `${others.map((id) => startHart(id, 'other')).join(';')}; call count; ${others.map(awaitStop).join(';')}`,
    ],
    [counters.map((address) => peek(address)).join(';'), 4 * COUNT, 4 * COUNT, 4 * COUNT],
  ],
  { harts: 4, routines: `other: call count; ${stopHart}; count: ${countThreeWays}; ret` },
);
