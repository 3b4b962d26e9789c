/** Short programs whose reports are known from the specifications. QEMU confirms the reading. */
import { expect, test } from 'vitest';
import { Sstatus } from '../../../machine/privileged.js';
import {
  buildProgram,
  clearBits,
  hex,
  newLabel,
  repeat,
  report,
  reportCsr,
  setBits,
  setCsr,
  shutDown,
} from './program.js';
import { hasQemu, runOnQemu } from './qemu.js';
import { runEveryWay } from './runs.js';

/** Enough for the last rounds to run translated at every threshold. */
const ROUNDS = 8;

/** Code, and then what it must report. A string stands for the address of that label. */
export type Step = readonly [code: string, ...reports: (number | bigint | string)[]];

export interface ScenarioOptions {
  readonly harts?: number;
  /** Code outside the steps, such as handlers and what other harts run. */
  readonly routines?: string;
  /** Why QEMU cannot be asked. */
  readonly notOnQemu?: string;
}

export const NO_TRAP = -1;

/** Reports `scause`, or `NO_TRAP`. Either way the hart goes on after the code, in supervisor mode. */
export function attempt(code: string) {
  const after = newLabel();
  return `la s10, ${after}; ${code}; li t6, ${NO_TRAP}; ${report('t6')}; ${after}:`;
}

/** Reports `scause` and `stval`. */
export const fault = (code: string) => `${attempt(code)}; ${reportCsr('stval')}`;

/** Runs code in user mode, `shift` bytes from where it lies, and ends with an `ecall`. */
export function asUser(code: string, shift = 0) {
  const start = newLabel();
  return `la t6, ${start}; li t5, ${shift}; add t6, t6, t5; csrw sepc, t6
    ${clearBits('sstatus', Sstatus.SPP | Sstatus.SPIE)}; sret
    ${start}: ${code}; ecall`;
}

/** Defines a test for this machine, and one for QEMU. The steps run many times over, with `s9` counting down the rounds. */
export function scenario(name: string, steps: readonly Step[], options: ScenarioOptions = {}) {
  function prepare() {
    const round = `
      csrw satp, zero; sfence.vma zero, zero; csrw sie, zero; csrw sip, zero
      ${clearBits('sstatus', Sstatus.SIE | Sstatus.SUM | Sstatus.MXR)}
      ${setBits('sstatus', Sstatus.FS)}; ${setCsr('stvec', 'handler')}; la s10, end
      ${steps.map(([code]) => code).join('\n')}`;
    const program = buildProgram(
      `${repeat('s9', ROUNDS, round)}
      end: ${shutDown}
      .balign 4; handler: ${reportCsr('scause')}; jr s10
      ${options.routines ?? ''}`,
      options.harts,
    );
    const expected = steps.flatMap(([, ...reports], step) =>
      reports.map((value) => ({
        step,
        value: hex(typeof value === 'string' ? program.address(value) : value),
      })),
    );
    const check = (reports: BigInt64Array, way: string) => {
      const values = Array.from(reports, hex);
      for (let round = 0; round < ROUNDS; round++) {
        const actual = expected.map(({ step }) => `step ${step}: ${values.shift()}`);
        expect(actual, `${way}, round ${round}`).toEqual(
          expected.map(({ step, value }) => `step ${step}: ${value}`),
        );
      }
      expect(values, way).toEqual([]);
    };
    return { program, check };
  }
  test(name, () => {
    const { program, check } = prepare();
    runEveryWay(program, check);
  });
  if (options.notOnQemu) return;
  test.runIf(hasQemu)(`${name}, on QEMU`, async () => {
    const { program, check } = prepare();
    check(await runOnQemu(program), 'QEMU');
  });
}
