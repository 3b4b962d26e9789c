/**
 * Supervisor-mode test programs, which run unchanged on this machine and on QEMU. A program reports
 * 64-bit values by appending them to a list in RAM. It leaves `s11` to that, and the macros here
 * use `s10`, `t5` and `t6`.
 */
import { RAM_BASE } from '../../../machine/board.js';
import { assemble, type Assembly } from '../../../machine/isa/assembler.js';
import { SbiExtension } from '../../../machine/sbi.js';

export const MEMORY_MEGABYTES = 64;
/** Where OpenSBI starts a kernel. */
export const ORIGIN = RAM_BASE + 0x20_0000;
/** Zeroed RAM for a program's own use, aligned for a megapage. */
export const SCRATCH = RAM_BASE + 0x40_0000;
/** Where a program's input is loaded. */
export const INPUT = RAM_BASE + 0x80_0000;
/** Holds the end of the list, which follows it. */
export const REPORTS = RAM_BASE + 0x100_0000;

export interface Program extends Assembly {
  readonly harts: number;
  readonly input: Uint8Array;
}

let labels = 0;
export const newLabel = () => `.L${labels++}`;

export const report = (...registers: string[]) =>
  registers.map((register) => `sd ${register}, 0(s11); addi s11, s11, 8`).join('\n');
export const reportCsr = (...names: string[]) =>
  names.map((name) => `csrr t6, ${name}; ${report('t6')}`).join('\n');
export const reportBits = (csr: string, mask: number | bigint) =>
  `csrr t6, ${csr}; li t5, ${mask}; and t6, t6, t5; ${report('t6')}`;

type Value = number | bigint | string;
export const setCsr = (csr: string, value: Value) => `li t6, ${value}; csrw ${csr}, t6`;
export const setBits = (csr: string, bits: Value) => `li t6, ${bits}; csrs ${csr}, t6`;
export const clearBits = (csr: string, bits: Value) => `li t6, ${bits}; csrc ${csr}, t6`;
export const poke = (address: Value, value: Value, store = 'sd') =>
  `li t5, ${address}; li t6, ${value}; ${store} t6, 0(t5)`;
export const peek = (address: Value, load = 'ld') =>
  `li t5, ${address}; ${load} t6, 0(t5); ${report('t6')}`;

export function repeat(counter: string, times: number, code: string) {
  const again = newLabel();
  return `li ${counter}, ${times}
    ${again}: ${code}
    addi ${counter}, ${counter}, -1; beqz ${counter}, 8; j ${again}`;
}

export const sbi = (extension: number, fid: number, ...args: Value[]) =>
  `${args.map((value, index) => `li a${index}, ${value}`).join('\n')}
  li a7, ${extension}; li a6, ${fid}; ecall`;

export const shutDown = `li t6, ${REPORTS}; sd s11, 0(t6); ${sbi(SbiExtension.systemReset, 0, 0, 0)}`;
export const stopHart = sbi(SbiExtension.hartState, 1);

export function awaitStop(hart: number) {
  const poll = newLabel();
  return `${poll}: ${sbi(SbiExtension.hartState, 2, hart)}; li t6, 1; bne a1, t6, ${poll}`;
}

export const startHart = (hart: number, label: string, argument: Value = 0) =>
  `${awaitStop(hart)}; ${sbi(SbiExtension.hartState, 0, hart, label, argument)}`;

/** Hart 0 runs the source, whichever hart the firmware has picked to boot. */
export function buildProgram(source: string, harts = 1, input = new Uint8Array()): Program {
  const whole = `
    entry: beqz a0, boot
    ${startHart(0, 'entry')}; ${stopHart}
    boot: li s11, ${REPORTS + 8}
    ${source}`;
  return { ...assemble(whole, ORIGIN), harts, input };
}

/** The reports, from a function that reads physical memory. */
export function readReports(read: (physical: number, length: number) => Uint8Array) {
  const values = (physical: number, length: number) =>
    new BigInt64Array(Uint8Array.from(read(physical, length)).buffer);
  const end = Number(values(REPORTS, 8)[0]);
  if (end === 0) throw new Error('The program did not reach its end');
  return values(REPORTS + 8, end - REPORTS - 8);
}

export const hex = (value: number | bigint) =>
  `0x${BigInt.asUintN(64, BigInt(value)).toString(16)}`;
