import { describe, expect, test } from 'vitest';
import { RTC } from '../../../machine/devices/goldfish-rtc.js';
import { PLIC } from '../../../machine/devices/plic.js';
import { UARTS } from '../../../machine/devices/uart-16550.js';
import { Cause, Interrupt, Sstatus } from '../../../machine/privileged.js';
import { EXTERNAL, interruptCause, sleepUntilPending } from '../rig/interrupts.js';
import {
  buildProgram,
  peek,
  poke,
  report,
  reportBits,
  setBits,
  setCsr,
  shutDown,
} from '../rig/program.js';
import { finish, load, reportsOf } from '../rig/runs.js';
import { attempt, NO_TRAP, scenario } from '../rig/scenario.js';

const [UART] = UARTS;
const [DATA, IER, IIR, FCR, LCR, MCR, LSR, MSR, SCR] = [0, 1, 2, 2, 3, 4, 5, 6, 7];
const setUart = (register: number, value: number, { base }: { base: number } = UART) =>
  poke(base + register, value, 'sb');
const uart = (...registers: number[]) =>
  registers.map((register) => peek(UART.base + register, 'lbu')).join(';');

/** The registers of hart 0's supervisor context. */
const [PENDING, ENABLE, THRESHOLD, CLAIM] = [0x1000, 0x2080, 0x20_1000, 0x20_1004];
const setPlic = (offset: number, value: number) => poke(PLIC.base + offset, value, 'sw');
const plic = (offset: number) => peek(PLIC.base + offset, 'lwu');
const setPriority = (source: number, priority: number) => setPlic(4 * source, priority);
const route = (
  ...sources: number[]
) => `${sources.map((source) => setPriority(source, 1)).join(';')}
  ${setPlic(
    ENABLE,
    sources.reduce((all, source) => all | (1 << source), 0),
  )}; ${setPlic(THRESHOLD, 0)}`;
const line = reportBits('sip', EXTERNAL);

const Rtc = {
  timeLow: 0,
  timeHigh: 4,
  alarmLow: 8,
  alarmHigh: 12,
  enable: 16,
  clearAlarm: 20,
  status: 24,
  clear: 28,
};
const setRtc = (offset: number, value: number) => poke(RTC.base + offset, value, 'sw');
const readDate = (into: string) =>
  `li t5, ${RTC.base}; lwu ${into}, ${Rtc.timeLow}(t5); lwu t6, ${Rtc.timeHigh}(t5); slli t6, t6, 32; or ${into}, ${into}, t6`;
/** Leaves the alarm's date in `s0`. */
const setAlarmIn = (nanoseconds: number) => `${setRtc(Rtc.enable, 1)}; ${readDate('s0')}
  li t6, ${nanoseconds}; add s0, s0, t6; srli t6, s0, 32; sw t6, ${Rtc.alarmHigh}(t5); sw s0, ${Rtc.alarmLow}(t5)`;

/** `IIR` without the bit for a timeout, which QEMU sets when its host is slow. */
const receiveCause = `li t5, ${UART.base}; lbu t6, ${IIR}(t5); andi t6, t6, ${~0x08}; ${report('t6')}`;

const [raiseUart, lowerUart] = [setUart(IER, 2), setUart(IER, 0)];
const [raiseRtc, lowerRtc] = [setAlarmIn(-1), setRtc(Rtc.clear, 1)];

scenario(
  'an access beyond the registers of a device faults',
  (
    [
      [UART.base, 8, 'b', 1],
      [RTC.base, 0x24, 'w', 4],
      [PLIC.base, PLIC.size, 'w', 4],
    ] as const
  ).map(([base, size, width, bytes]) => [
    [
      `li t0, ${base + size - bytes}; l${width} t0, 0(t0)`,
      peek(base + size, `l${width}`),
      poke(base + size, 0, `s${width}`),
    ]
      .map(attempt)
      .join(';'),
    NO_TRAP,
    Cause.loadAccessFault,
    Cause.storeAccessFault,
  ]),
);

describe('the UART', () => {
  scenario('has the registers of a 16550A', [
    [`${setUart(SCR, 0xa5)}; ${uart(SCR, LSR)}`, 0xa5, 0x60],
    [
      `${setUart(LCR, 0x83)}; ${setUart(DATA, 3)}; ${setUart(IER, 1)}; ${uart(DATA, IER, LCR)}`,
      3,
      1,
      0x83,
    ],
    [`${setUart(LCR, 3)}; ${uart(IER)}; ${setUart(IER, 0xf1)}; ${uart(IER)}; ${lowerUart}`, 0, 1],
    [`${setUart(FCR, 0)}; ${uart(IIR)}; ${setUart(FCR, 1)}; ${uart(IIR)}`, 0x01, 0xc1],
    [
      `${raiseUart}; ${uart(IIR, IIR)}; ${setUart(DATA, 0)}; ${uart(IIR)}; ${lowerUart}`,
      0xc2,
      0xc1,
      0xc2,
    ],
  ]);

  scenario('loops data and modem lines back', [
    [`${setUart(FCR, 1)}; ${setUart(MCR, 0x1a)}; ${uart(MSR)}; ${setUart(IER, 1)}`, 0x90],
    [
      `${setUart(DATA, 65)}; ${setUart(DATA, 200)}; ${receiveCause}; ${uart(LSR, DATA, DATA, LSR, IIR)}`,
      0xc4,
      0x61,
      65,
      200,
      0x60,
      0xc1,
    ],
    [
      `${setUart(DATA, 1)}; ${setUart(FCR, 3)}; ${uart(LSR)}; ${lowerUart}; ${setUart(MCR, 0)}`,
      0x60,
    ],
  ]);

  test.each([0, 1])(
    'number %i wakes a hart for bytes from outside, and sends bytes out',
    (index) => {
      const port = UARTS[index]!;
      const machine = load(
        buildProgram(`${route(port.interrupt)}; ${setCsr('sie', EXTERNAL)}; ${setUart(IER, 1, port)}
        ${sleepUntilPending(EXTERNAL)}; ${plic(CLAIM)}; li s0, ${port.base}
        echo: lbu t0, ${DATA}(s0); xori t0, t0, 0x20; sb t0, ${DATA}(s0)
        lbu t0, ${LSR}(s0); andi t0, t0, 1; bnez t0, echo; ${shutDown}`),
      );
      const sent: number[] = [];
      machine.uarts[index]!.onTransmit = (byte) => sent.push(byte);
      machine.runUntil(1e6);
      expect([machine.nextEvent, sent]).toEqual([Infinity, []]);
      machine.uarts[index]!.receive(Buffer.from('kfetch'.repeat(10)));
      expect([...reportsOf(finish(machine))]).toEqual([BigInt(port.interrupt)]);
      expect(Buffer.from(sent).toString()).toBe('KFETCH'.repeat(10));
    },
  );
});

describe('the PLIC', () => {
  const serve = (source: number, lower: string) =>
    `${lower}; ${plic(CLAIM)}; ${setPlic(CLAIM, source)}`;

  scenario('signals a source that is enabled and above the threshold', [
    [
      `${route()}; ${setPriority(UART.interrupt, 2)}; ${raiseUart}; ${plic(PENDING)}; ${line}`,
      1 << UART.interrupt,
      0,
    ],
    [`${setPlic(ENABLE, 1 << UART.interrupt)}; ${setPlic(THRESHOLD, 2)}; ${line}`, 0],
    [`${setPlic(THRESHOLD, 1)}; ${line}; ${setCsr('sie', EXTERNAL)}`, EXTERNAL],
    [attempt(`${setBits('sstatus', Sstatus.SIE)}; j 0`), interruptCause(Interrupt.external)],
    [
      `${plic(CLAIM)}; ${line}; ${plic(CLAIM)}; ${lowerUart}; ${setPlic(CLAIM, UART.interrupt)}`,
      UART.interrupt,
      0,
      0,
    ],
  ]);

  const claimBoth = `${raiseUart}; ${raiseRtc}; ${plic(CLAIM)}; ${plic(CLAIM)}; ${lowerUart}; ${lowerRtc}
    ${setPlic(CLAIM, UART.interrupt)}; ${setPlic(CLAIM, RTC.interrupt)}; ${line}`;
  scenario('hands out the highest priority first, and then the lowest number', [
    [`${route(UART.interrupt, RTC.interrupt)}; ${claimBoth}`, UART.interrupt, RTC.interrupt, 0],
    [`${setPriority(RTC.interrupt, 7)}; ${claimBoth}`, RTC.interrupt, UART.interrupt, 0],
  ]);

  scenario(
    'asks again on completion while the level is high, and lets a claim ignore the threshold',
    [
      [
        `${route(UART.interrupt)}; ${raiseUart}; ${serve(UART.interrupt, '')}; ${line}`,
        UART.interrupt,
        EXTERNAL,
      ],
      [`${setPlic(THRESHOLD, 7)}; ${line}; ${serve(UART.interrupt, lowerUart)}`, 0, UART.interrupt],
      [`${setPriority(UART.interrupt, 0)}; ${raiseUart}; ${plic(CLAIM)}`, 0],
    ],
    { notOnQemu: '7.2 departs from the PLIC specification in both.' },
  );

  scenario('takes only whole words', [
    [attempt(peek(PLIC.base + 4, 'lbu')), Cause.loadAccessFault],
    [attempt(poke(PLIC.base + 8, 0)), Cause.storeAccessFault],
  ]);
});

describe('the RTC', () => {
  scenario('rings no earlier than its alarm, unless that is cleared', [
    [
      `${route(RTC.interrupt)}; ${setCsr('sie', EXTERNAL)}; ${setAlarmIn(3e6)}; ${sleepUntilPending(EXTERNAL)}`,
    ],
    [
      `${readDate('s1')}; sltu s1, s1, s0; ${report('s1')}; ${peek(RTC.base + Rtc.status, 'lw')}`,
      0,
      0,
    ],
    [`${plic(CLAIM)}; ${lowerRtc}; ${setPlic(CLAIM, RTC.interrupt)}; ${line}`, RTC.interrupt, 0],
    [`${setAlarmIn(1e12)}; ${peek(RTC.base + Rtc.status, 'lw')}`, 1],
    [`${setRtc(Rtc.clearAlarm, 1)}; ${peek(RTC.base + Rtc.status, 'lw')}`, 0],
  ]);

  scenario('interrupts a hart that is busy', [
    [`${route(RTC.interrupt)}; ${setCsr('sie', EXTERNAL)}; ${setAlarmIn(1e5)}`],
    [attempt(`${setBits('sstatus', Sstatus.SIE)}; j 0`), interruptCause(Interrupt.external)],
    [`${plic(CLAIM)}; ${lowerRtc}; ${setPlic(CLAIM, RTC.interrupt)}`, RTC.interrupt],
  ]);

  scenario('can be set', [
    [
      `${setRtc(Rtc.timeLow, 0)}; ${setRtc(Rtc.timeHigh, 0x1234_0000)}; ${readDate('s0')}; srli s0, s0, 48; ${report('s0')}`,
      0x1234,
    ],
  ]);
});
