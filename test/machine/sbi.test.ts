import { expect, test } from 'vitest';
import { Cause, Sstatus, SSTATUS_SD, SSTATUS_UXL_64 } from '../../machine/privileged.js';
import { SbiExtension } from '../../machine/sbi.js';
import { cancelTimer, sendIpi, setTimerIn, TIMER } from './rig/interrupts.js';
import {
  DATA,
  enablePaging,
  flushAll,
  frame,
  LEAVES,
  map,
  page,
  pte,
  ROOT,
  satp,
  setEntry,
} from './rig/page-tables.js';
import {
  awaitStop,
  buildProgram,
  peek,
  poke,
  report,
  reportBits,
  reportCsr,
  sbi,
  setBits,
  setCsr,
  shutDown,
  startHart,
  stopHart,
} from './rig/program.js';
import { hasQemu, runOnQemu } from './rig/qemu.js';
import { finish, load, reportsOf, TIME_LIMIT } from './rig/runs.js';
import { asUser, attempt, scenario, type Step } from './rig/scenario.js';

const { base, hartState, remoteFence, systemReset } = SbiExtension;
const [NOT_SUPPORTED, INVALID_PARAM, INVALID_ADDRESS, ALREADY_AVAILABLE] = [-2, -3, -5, -6];
const [error, errorAndValue] = [report('a0'), report('a0', 'a1')];
const MAILBOX = frame(8);

scenario('the base extension tells the version and the extensions', [
  [`${sbi(base, 0)}; srli a1, a1, 24; sltu a1, zero, a1; ${errorAndValue}`, 0, 1],
  ...Object.values(SbiExtension).map((id): Step => [`${sbi(base, 3, id)}; ${errorAndValue}`, 0, 1]),
  [`${sbi(base, 3, 0x12345)}; ${errorAndValue}`, 0, 0],
  [`${sbi(0x12345, 0)}; ${error}; ${sbi(base, 99)}; ${error}`, NOT_SUPPORTED, NOT_SUPPORTED],
  [
    `li a2, 2; li t0, 3; ${sbi(base, 4)}; ${report('a0', 'a2', 't0', 'a6', 'a7')}`,
    0,
    2,
    3,
    4,
    base,
  ],
  [attempt(asUser(sbi(systemReset, 0, 0, 0))), Cause.userCall],
]);

scenario('bad arguments are refused', [
  [`${sbi(hartState, 0, 5, 'entry')}; ${error}`, INVALID_PARAM],
  [`${sbi(hartState, 0, 0, 'entry')}; ${error}`, ALREADY_AVAILABLE],
  [`${sbi(hartState, 2, 5)}; ${error}`, INVALID_PARAM],
  [`${sbi(hartState, 3, 1)}; ${error}`, INVALID_PARAM],
  [`${sbi(systemReset, 0, 3, 0)}; ${error}`, INVALID_PARAM],
  [`${sbi(systemReset, 0, 0, 2)}; ${error}`, INVALID_PARAM],
]);

scenario(
  'a hart starts only in RAM, and masks start only at harts',
  [
    [`${sbi(hartState, 0, 1, 0x1000)}; ${error}`, INVALID_ADDRESS],
    [`${sendIpi(1, 2)}; ${error}`, INVALID_PARAM],
  ],
  { harts: 2, notOnQemu: 'OpenSBI checks neither as strictly.' },
);

scenario(
  'a hart starts with its id and argument, with paging and interrupts off, also for a second time',
  [
    [`${startHart(1, 'other', -3)}; ${error}; ${awaitStop(1)}`, 0],
    [[0, 8, 16, 24].map((offset) => peek(MAILBOX + offset)).join(';'), 1, -3, 0, 0],
    [`${sbi(hartState, 2, 0)}; ${errorAndValue}`, 0, 0],
  ],
  {
    harts: 2,
    routines: `other: li t0, ${MAILBOX}; sd a0, 0(t0); sd a1, 8(t0); csrr t1, satp; sd t1, 16(t0)
      csrr t1, sstatus; andi t1, t1, ${Sstatus.SIE}; sd t1, 24(t0)
      ${enablePaging}; ${setBits('sstatus', Sstatus.SIE)}; ${stopHart}`,
  },
);

/** Stores at `MAILBOX` every register that firmware sets for a kernel. */
const HANDED_OVER = ['sstatus', 'sie', 'sip', 'stvec', 'scounteren', 'sscratch', 'satp', 'fcsr'];
const storeRegisters = [
  ...HANDED_OVER.map((csr) => `csrr t1, ${csr}`),
  'fmv.x.d t1, f0',
  'fmv.x.d t1, f31',
].map((read, index) => `${read}; li t0, ${MAILBOX}; sd t1, ${8 * index}(t0)`);
const reportRegisters = storeRegisters.map((_, index) => peek(MAILBOX + 8 * index)).join(';');

test.skipIf(!hasQemu)('the boot hart starts as OpenSBI leaves it', async () => {
  const untouched = reportCsr('senvcfg', 'sepc', 'scause', 'stval');
  const program = buildProgram(
    `${storeRegisters.join(';')}; ${reportRegisters}; ${untouched}; ${shutDown}`,
  );
  expect(reportsOf(finish(load(program)))).toEqual(await runOnQemu(program));
});

const SINGLE_ZERO = -1n << 32n;
const FLOAT_ON = SSTATUS_SD | SSTATUS_UXL_64 | BigInt(Sstatus.FS);

scenario(
  'a hart starts as OpenSBI leaves it, whatever it held when it stopped',
  [
    [`${startHart(1, 'other')}; ${awaitStop(1)}`],
    [reportRegisters, FLOAT_ON, 0, 0, 'other', 0b111, 0, 0, 0, SINGLE_ZERO, SINGLE_ZERO],
  ],
  {
    harts: 2,
    routines: `.balign 4; other: ${storeRegisters.join(';')}
      li t0, -1; fmv.d.x f0, t0; fmv.d.x f31, t0; csrw fcsr, t0; csrw sscratch, t0
      csrw scounteren, zero; csrw stvec, zero; ${setCsr('sie', 0x222)}; ${setCsr('sip', 2)}
      ${setCsr('sstatus', Sstatus.SUM | Sstatus.MXR | Sstatus.SPP | Sstatus.SPIE)}; ${stopHart}`,
  },
);

scenario('a suspended hart goes on at its next interrupt', [
  [`${setCsr('sie', TIMER)}; ${setTimerIn(2000)}; sleep: ${sbi(hartState, 3, 0)}`],
  [`bnez a0, 16; csrr t0, sip; andi t0, t0, ${TIMER}; beqz t0, sleep; ${error}`, 0],
  [`${reportBits('sip', TIMER)}; ${cancelTimer}`, TIMER],
]);

const remoteFences = [
  sbi(remoteFence, 1, 0b10, 0, page(0), 8192),
  sbi(remoteFence, 1, 1, 1, 0, 0),
  sbi(remoteFence, 2, 0, -1, page(1), 4096, 0),
  sbi(remoteFence, 2, 0b10, 0, 0, -1, 0),
];
const awaitValue = (value: number) =>
  `li t0, ${MAILBOX}; li t1, ${value}; ld t2, 0(t0); bne t2, t1, -4`;

scenario(
  "a remote fence empties another hart's TLB",
  [
    [`${[0, 1, 2, 3, 4, 5].map((n) => poke(frame(n), n + 1)).join(';')}; ${enablePaging}`],
    [`${map(1, frame(0), DATA)}; ${startHart(1, 'other')}; ${awaitValue(1)}`],
    ...remoteFences.map((fence, n): Step => [
      `${setEntry(LEAVES, 1, pte(frame(n + 1), DATA))}; ${fence}; ${error}; ${awaitValue(n + 2)}`,
      0,
    ]),
    [`${poke(frame(remoteFences.length), 0)}; ${awaitStop(1)}`],
  ],
  {
    harts: 2,
    routines: `other: ${setCsr('satp', satp(ROOT))}; ${flushAll}; li s0, ${page(1)}; li s1, ${MAILBOX}
      echo: ld t0, 0(s0); sd t0, 0(s1); bnez t0, echo; ${stopHart}`,
  },
);

test.each([
  [0, 'shutdown'],
  [1, 'reboot'],
  [2, 'reboot'],
])('system reset %i halts the whole machine for a %s', (type, reason) => {
  const source = `${startHart(1, 'spin')}; ${sbi(systemReset, 0, type, 1)}; spin: j spin`;
  const machine = load(buildProgram(source, 2));
  machine.runUntil(TIME_LIMIT);
  const { now } = machine;
  machine.runUntil(TIME_LIMIT);
  expect([machine.halted, machine.now]).toEqual([reason, now]);
  expect(now).toBeLessThan(1e6);
});
