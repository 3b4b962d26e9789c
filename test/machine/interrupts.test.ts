import { describe } from 'vitest';
import { Cause, Interrupt, Sstatus } from '../../machine/privileged.js';
import {
  cancelTimer,
  interruptCause,
  sendIpi,
  setTimerIn,
  sleepUntilPending,
  SOFTWARE,
  TIMER,
} from './rig/interrupts.js';
import {
  awaitStop,
  clearBits,
  peek,
  repeat,
  report,
  reportBits,
  reportCsr,
  SCRATCH,
  setBits,
  setCsr,
  startHart,
  stopHart,
} from './rig/program.js';
import { asUser, attempt, fault, NO_TRAP, scenario } from './rig/scenario.js';

const software = interruptCause(Interrupt.software);
const timer = interruptCause(Interrupt.timer);
const enable = setBits('sstatus', Sstatus.SIE);
const epc = reportCsr('sepc');
const reportDeadlinePassed = `csrr t0, time; sltu t0, t0, s8; xori t0, t0, 1; ${report('t0')}`;

describe('a pending interrupt', () => {
  scenario('is taken straight after the CSR write or sret that lets it in', [
    [`${setCsr('sie', SOFTWARE)}; ${setCsr('sip', SOFTWARE)}; ${attempt('nop')}`, NO_TRAP],
    [`${fault(`${enable}; a:`)}; ${epc}`, software, 0, 'a'],
    [
      `csrw sie, zero; ${enable}; ${attempt(`${setCsr('sie', SOFTWARE)}; b:`)}; ${epc}`,
      software,
      'b',
    ],
    [
      `csrw sip, zero; ${enable}; ${attempt(`${setCsr('sip', SOFTWARE)}; c:`)}; ${epc}`,
      software,
      'c',
    ],
    [`${attempt(`${setCsr('sepc', 'd')}; sret; nop; d:`)}; ${epc}`, software, 'd'],
  ]);

  scenario('is taken in user mode whatever SIE says', [
    [`${setCsr('sie', SOFTWARE)}; ${setCsr('sip', SOFTWARE)}`],
    [`${attempt(asUser('a: nop'))}; ${epc}`, software, 'a'],
  ]);

  const vectors = Array.from({ length: 10 }, (_, n) => `jal t0, vectored; after${n}:`).join('\n');
  scenario(
    'goes to its own vector, software before timer, while exceptions go to the base',
    [
      [`la t0, vectors; addi t0, t0, 1; csrw stvec, t0; ${setCsr('sie', SOFTWARE | TIMER)}`],
      [`${setTimerIn(0)}; ${sleepUntilPending(TIMER)}; ${setCsr('sip', SOFTWARE)}`],
      [attempt(enable), 'after1', software],
      [`csrw sip, zero; ${attempt(enable)}`, 'after5', timer],
      [`${cancelTimer}; ${attempt('ebreak')}`, 'after0', Cause.breakpoint],
    ],
    { routines: `.balign 64; vectors: ${vectors}; vectored: ${report('t0')}; j handler` },
  );
});

describe('the timer', () => {
  scenario('wakes wfi with interrupts off, no earlier than asked, and is cleared by setting it', [
    [`${setCsr('sie', TIMER)}; ${setTimerIn(2000)}; ${sleepUntilPending(TIMER)}`],
    [reportDeadlinePassed, 1],
    [`${clearBits('sip', TIMER)}; ${reportBits('sip', TIMER)}`, TIMER],
    [`${cancelTimer}; ${reportBits('sip', TIMER)}`, 0],
  ]);

  scenario('breaks into loops that never leave translated code', [
    [setCsr('sie', TIMER)],
    [`${setTimerIn(500)}; ${attempt(`${enable}; j 0`)}; ${reportDeadlinePassed}`, timer, 1],
    [`${setTimerIn(500)}; ${attempt(`${enable}; auipc t0, 0; jr t0`)}`, timer],
    [`${setTimerIn(500)}; ${attempt(asUser('addi a0, a0, 1; beqz zero, -4'))}`, timer],
    [`${setTimerIn(500)}; ${attempt(`${enable}; wfi; j -4`)}; ${cancelTimer}`, timer],
  ]);
});

describe('time', () => {
  scenario('advances inside a hot loop', [
    [
      `csrr s8, time; addi s8, s8, 300; a: csrr t0, time; bltu t0, s8, a; ${reportDeadlinePassed}`,
      1,
    ],
  ]);

  scenario(
    'is counted in instructions, ten to a tick',
    [
      [
        `csrr a0, instret; ${repeat('s0', 1000, 'nop')}; csrr a1, instret; sub a0, a1, a0; ${report('a0')}`,
        4001,
      ],
      [
        `csrr a0, time; ${repeat('s0', 997, 'nop')}; nop; csrr a1, time; sub a0, a1, a0; ${report('a0')}`,
        399,
      ],
    ],
    { notOnQemu: 'Its counters follow the host.' },
  );

  // Each hart reads the latest time that any has published, and then its own.
  const watchTime = () =>
    `li s0, ${SCRATCH}; ${repeat(
      's1',
      500,
      `ld t0, 0(s0); fence; csrr t1, time; amomaxu.d zero, t1, (s0)
    sltu t0, t1, t0; addi t1, s0, 8; amoadd.d zero, t0, (t1)`,
    )}`;
  scenario(
    'never goes back from one hart to another',
    [
      [
        `${startHart(1, 'other')}; ${startHart(2, 'other')}; ${watchTime()}; ${awaitStop(1)}; ${awaitStop(2)}`,
      ],
      [peek(SCRATCH + 8), 0],
    ],
    { harts: 3, routines: `other: ${watchTime()}; ${stopHart}` },
  );
});

describe('an IPI', () => {
  scenario('reaches its sender', [
    [`${setCsr('sie', SOFTWARE)}; ${attempt(`${sendIpi(1)}; ${enable}; j 0`)}`, software],
    [`csrw sip, zero; ${sendIpi(0, -1)}; ${sleepUntilPending(SOFTWARE)}; ${report('a0')}`, 0],
  ]);

  scenario(
    'wakes a waiting hart, which answers',
    [
      [`${setCsr('sie', SOFTWARE)}; ${startHart(1, 'other')}; ${sleepUntilPending(SOFTWARE)}`],
      [`csrw sip, zero; ${sendIpi(1, 1)}; ${attempt(`${enable}; wfi; j -4`)}`, software],
    ],
    {
      harts: 2,
      routines: `other: csrw sip, zero; ${setCsr('sie', SOFTWARE)}; ${sendIpi(1)}
        ${sleepUntilPending(SOFTWARE)}; ${sendIpi(1)}; ${stopHart}`,
    },
  );
});
