import { describe } from 'vitest';
import { encode } from '../../machine/isa/table.js';
import { Cause, Sstatus } from '../../machine/privileged.js';
import {
  clearBits,
  report,
  reportBits,
  reportCsr,
  SCRATCH,
  setBits,
  setCsr,
} from './rig/program.js';
import { asUser, attempt, fault, NO_TRAP, scenario, type Step } from './rig/scenario.js';

const { SIE, SPIE, SPP, FS } = Sstatus;
const ILLEGAL = Cause.illegalInstruction;
const trapBits = reportBits('sstatus', SIE | SPIE | SPP);
const epc = reportCsr('sepc');
/** Neither RAM nor a device. */
const NOWHERE = 0x9000_0000;

describe('an exception', () => {
  scenario('gives its cause, its address and the offending bits', [
    [`${fault('nop; a: .word 0xfe00707f')}; ${epc}`, ILLEGAL, 0xfe00707f, 'a'],
    [`${fault('c.addi a0, 1; b: .half 0x8000, 0x1234')}; ${epc}`, ILLEGAL, 0x8000, 'b'],
    [`${attempt('c: ebreak')}; ${epc}`, Cause.breakpoint, 'c'],
    [`${attempt('d: c.ebreak')}; ${epc}`, Cause.breakpoint, 'd'],
    [`${fault(`${asUser('nop')}; .word 0`)}`, Cause.userCall, 0],
  ]);

  scenario('comes from an access where there is nothing, and leaves rd alone', [
    [`li a0, ${NOWHERE}; li a1, 7`],
    [
      `${fault('a: ld a1, 8(a0)')}; ${epc}; ${report('a1')}`,
      Cause.loadAccessFault,
      NOWHERE + 8,
      'a',
      7,
    ],
    [fault('sb a1, -1(a0)'), Cause.storeAccessFault, NOWHERE - 1],
    [
      `${fault('jalr a1, 3(a0); b:')}; ${epc}; ${report('a1')}`,
      Cause.fetchAccessFault,
      NOWHERE + 2,
      NOWHERE + 2,
      'b',
    ],
    [fault('ld a1, 0(zero)'), Cause.loadAccessFault, 0],
    [fault('ld a1, -8(zero)'), Cause.loadAccessFault, -8],
    [fault('jr zero'), Cause.fetchAccessFault, 0],
  ]);

  scenario('stacks the interrupt enable and the privilege, and sret unstacks them', [
    [`${attempt('ebreak')}; ${trapBits}`, Cause.breakpoint, SPP],
    [`${setBits('sstatus', SIE)}; ${attempt('ebreak')}; ${trapBits}`, Cause.breakpoint, SPP | SPIE],
    [`${setCsr('sepc', 'a')}; sret; .word 0; a: ${trapBits}`, SIE | SPIE],
    [`${setBits('sstatus', SPP)}; ${clearBits('sstatus', SPIE)}`],
    [`${setCsr('sepc', 'b')}; sret; .word 0; b: ${trapBits}`, SPIE],
    [`${attempt(asUser(''))}; ${trapBits}`, Cause.userCall, 0],
  ]);
});

describe('privilege', () => {
  const supervisorCsrs = 'sstatus sie stvec scounteren sscratch sepc scause stval sip satp';
  scenario(
    "user mode may not use the supervisor's instructions and registers",
    [
      'sret',
      'wfi',
      'sfence.vma zero, zero',
      ...supervisorCsrs.split(' ').map((name) => `csrr a0, ${name}`),
    ].map((code): Step => [attempt(asUser(code)), ILLEGAL]),
  );

  const [MSTATUS, MHARTID, HSTATUS, MRET] = [0x300, 0xf14, 0x600, 0x30200073];
  scenario('supervisor mode may not use what is above it, missing or read-only', [
    ...[MSTATUS, MHARTID, HSTATUS, 0x5ff, 0xc81].map((csr): Step => [
      attempt(`csrr a0, ${csr}`),
      ILLEGAL,
    ]),
    [attempt(`.word ${MRET}`), ILLEGAL],
    [attempt('csrw cycle, zero'), ILLEGAL],
    [attempt('csrrsi a0, instret, 1'), ILLEGAL],
    [attempt('csrrsi a0, cycle, 0; csrrc a0, time, zero'), NO_TRAP],
  ]);

  scenario(
    'scounteren opens each counter to user mode',
    ['cycle', 'time', 'instret'].flatMap((name, bit): Step[] => [
      [`${setCsr('scounteren', 1 << bit)}; ${attempt(asUser(`csrr a0, ${name}`))}`, Cause.userCall],
      [`${setCsr('scounteren', 7 ^ (1 << bit))}; ${attempt(asUser(`csrr a0, ${name}`))}`, ILLEGAL],
    ]),
    { notOnQemu: 'OpenSBI serves a read of time that has trapped.' },
  );

  scenario(
    'registers keep only their writable bits',
    [
      [`${setCsr('sepc', -1)}; ${epc}`, -2],
      [
        `${setCsr('sstatus', -1)}; ${reportCsr('sstatus')}; ${setCsr('sstatus', FS)}`,
        0x8000_0002_000c_6122n,
      ],
      [`${setCsr('sip', -1)}; ${reportCsr('sip')}; csrw sip, zero`, 0x2],
      [`${setCsr('sie', -1)}; ${reportCsr('sie')}`, 0x222],
      [`${setCsr('satp', 9n << 60n)}; ${reportCsr('satp')}`, 0],
      [`${setCsr('stvec', 2)}; ${reportCsr('stvec')}`, 'handler'],
      [`li a0, 0; ${fault('csrrs a1, time, a0')}`, ILLEGAL, encode('csrrs', 11, 0xc01, 10) >>> 0],
    ],
    { notOnQemu: 'It has Sv48 and more fields, and 7.2 lets bit 0 of sepc be set.' },
  );
});

describe('the floating-point unit', () => {
  const users = [
    'fadd.d f0, f1, f2',
    'fld f0, 0(a0)',
    'c.fsd f8, 0(a0)',
    'fmv.x.w a1, f0',
    'fclass.s a1, f0',
    'csrr a1, fflags',
    'csrw fcsr, zero',
  ];
  const INITIAL = 1 << 13;
  const state = reportBits('sstatus', BigInt(FS) | (1n << 63n));
  const DIRTY = BigInt(FS) | (1n << 63n);
  const afterCleaning = (code: string) =>
    `${clearBits('sstatus', FS)}; ${setBits('sstatus', INITIAL)}; ${code}; ${state}`;

  scenario('is illegal while it is off, also straight after its use', [
    [`li a0, ${SCRATCH}`],
    ...users.map((code): Step => [
      `${setBits('sstatus', FS)}; ${attempt(`${code}; ${clearBits('sstatus', FS)}; ${report('zero')}; ${code}`)}`,
      0,
      ILLEGAL,
    ]),
  ]);

  scenario('turns dirty when its state changes', [
    [`li a0, ${SCRATCH}; fmv.d.x f1, a0; csrw fcsr, zero`],
    [afterCleaning('fsd f1, 0(a0); fmv.x.d a1, f1; feq.d a1, f1, f1; csrr a1, fcsr'), INITIAL],
    ...[
      'fld f0, 0(a0)',
      'fmv.w.x f0, a0',
      'fcvt.d.w f0, a0',
      'fcvt.s.l f0, a0, rup',
      'csrrwi zero, fflags, 1',
    ].map((code): Step => [`${code}; ${afterCleaning(code)}`, DIRTY]),
  ]);

  scenario(
    'turns dirty when only a flag is raised',
    [
      [`li a0, 1; fmv.d.x f1, a0; csrw fcsr, zero; ${afterCleaning('fcvt.l.d a1, f1')}`, DIRTY],
      [`csrw fcsr, zero; ${afterCleaning('flt.s a1, f1, f1')}`, DIRTY],
    ],
    { notOnQemu: '7.2 leaves the state clean, which would lose the flag at a context switch.' },
  );

  scenario('refuses reserved rounding modes, static and dynamic', [
    ['li a0, 3; fcvt.d.l f1, a0, rne; csrw fcsr, zero'],
    ...['fadd.d f0, f1, f1', 'fcvt.w.d a1, f1', 'fcvt.d.w f0, a0'].flatMap((code): Step[] => [
      [attempt(`${code}, 5`), ILLEGAL],
      [attempt(`csrrwi zero, frm, 0; ${code}; csrrwi zero, frm, 7; ${code}`), ILLEGAL],
      [attempt(`${code}, rne; fmin.d f0, f1, f1`), NO_TRAP],
    ]),
  ]);
});
