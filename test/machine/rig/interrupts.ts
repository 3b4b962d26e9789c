/** Program text and numbers for tests with interrupts. */
import { Interrupt } from '../../../machine/privileged.js';
import { SbiExtension } from '../../../machine/sbi.js';
import { newLabel, sbi } from './program.js';

export const SOFTWARE = 1 << Interrupt.software;
export const TIMER = 1 << Interrupt.timer;
export const EXTERNAL = 1 << Interrupt.external;

export const interruptCause = (code: number) => (1n << 63n) | BigInt(code);

export const cancelTimer = sbi(SbiExtension.time, 0, -1);
/** Leaves the deadline in `s8`. */
export const setTimerIn = (ticks: number) =>
  `csrr s8, time; addi s8, s8, ${ticks}; mv a0, s8; ${sbi(SbiExtension.time, 0)}`;
export const sendIpi = (mask: number, base = 0) => sbi(SbiExtension.ipi, 0, mask, base);

/** `sie` must enable the interrupt. */
export function sleepUntilPending(bit: number) {
  const sleep = newLabel();
  return `${sleep}: wfi; csrr t6, sip; andi t6, t6, ${bit}; beqz t6, ${sleep}`;
}
