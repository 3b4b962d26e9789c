/** Reads a kernel stack from outside: by its frame pointers, and where those fail by a scan. */
import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';
import type { CallSite } from '../../guest/driver.js';
import type { KernelFacts } from './kernel-facts.js';
import { isKernelPointer, type KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import { addressOf, functionAt } from './kernel-symbols.js';
import type { LoadedModule } from './loaded-module.js';

/** The registers that say where a task is. */
export interface StackRegisters {
  readonly pc: number;
  readonly ra: number;
  readonly sp: number;
  readonly fp: number;
}

/** The driver's part of a stack. */
export interface DriverStack {
  readonly backtrace: readonly CallSite[];
  /** The kernel function that the driver has called; without the driver, the innermost one. */
  readonly callee?: string;
  /** The kernel function that called the driver. */
  readonly caller?: string;
  /** Whether the stack is known not to come from user mode. */
  readonly isKernelThread?: boolean;
}

const STACK_BYTES = 16_384;
/** A frame takes at least 16 bytes. */
const MAX_FRAMES = STACK_BYTES / 16;
const MAX_SITES = 32;
/** What is at the bottom of a stack that does not come from user mode. */
const OUTERMOST = new Set(['kthread', 'do_idle']);
/** `jalr ra` and `jal ra` with their other fields masked, and `c.jalr` in the upper half. */
const CALLS = [
  { mask: 0xfff, bits: 0x0e7 },
  { mask: 0xfff, bits: 0x0ef },
  { mask: 0xf07f_0000 | 0, bits: 0x9002_0000 | 0 },
];

export const registersOf = (hart: Hart): StackRegisters => ({
  pc: hart.pc,
  ra: hart.x(Register.ra),
  sp: hart.x(Register.sp),
  fp: hart.x(Register.s0),
});

/** `struct pt_regs` has the pc, and then each register at its own number. */
export function trappedRegisters(memory: KernelMemory, regs: number): StackRegisters {
  const x = (register: number): number => memory.pointer(regs + register * POINTER_SIZE);
  return { pc: x(0), ra: x(Register.ra), sp: x(Register.sp), fp: x(Register.s0) };
}

export class Unwinder {
  private readonly trapEntry: { start: number; end: number };

  constructor(
    private readonly memory: KernelMemory,
    private readonly facts: KernelFacts,
    private readonly module: LoadedModule,
  ) {
    this.trapEntry = {
      start: addressOf(facts, 'handle_exception') ?? 0,
      end: addressOf(facts, 'ret_from_exception') ?? 0,
    };
  }

  stackOf(registers: StackRegisters): DriverStack {
    const { module, facts } = this;
    const places = this.walk(registers);
    const inDriver = places.map((place) => module.hasCodeAt(place));
    const nameAt = (index: number): string | undefined => functionAt(facts, places[index] ?? 0);
    if (!inDriver.includes(true)) return { backtrace: [], callee: nameAt(0) };
    const own = places.filter((_, index) => inDriver[index]).slice(0, MAX_SITES);
    return {
      backtrace: own.flatMap((place) => module.sitesAt(module.placeOf(place)!)),
      callee: nameAt(inDriver.indexOf(true) - 1),
      caller: nameAt(inDriver.lastIndexOf(true) + 1),
      isKernelThread: OUTERMOST.has(nameAt(places.length - 1) ?? ''),
    };
  }

  /** An address within the present instruction of each function, the innermost first. */
  private walk({ pc, ra, sp, fp }: StackRegisters, places: number[] = []): number[] {
    const { memory, trapEntry } = this;
    const savedRa = (): number => memory.pointer(fp - POINTER_SIZE);
    const savedFp = (): number => memory.pointer(fp - 2 * POINTER_SIZE);
    // A leaf saves no `ra`. Some versions of GCC put the caller's frame pointer in its place.
    if (!this.nameOf(savedRa())) fp = isKernelPointer(savedRa()) ? savedRa() : savedFp();
    places.push(pc);
    // `ra` names the caller until the function has saved it or made a call of its own.
    const isFresh = ra !== savedRa() && this.nameOf(ra) && this.nameOf(ra) !== this.nameOf(pc);
    if (isFresh) places.push(ra - 1);

    while (places.length < MAX_FRAMES) {
      const returnsTo = savedRa();
      const name = this.nameOf(returnsTo);
      if (!name) return [...places, ...this.scan(sp, places.at(-1)!)];
      if (returnsTo >= trapEntry.start && returnsTo <= trapEntry.end) {
        // The handler was called with the trapped registers at the top of the stack.
        const trapped = trappedRegisters(memory, fp);
        return isKernelPointer(trapped.sp) ? this.walk(trapped, places) : places;
      }
      places.push(returnsTo - 1);
      if (OUTERMOST.has(name)) break;
      [sp, fp] = [fp, savedFp()];
    }
    return places;
  }

  /** The return addresses into the driver above `sp`. Some may be left from earlier calls. */
  private scan(sp: number, last: number): number[] {
    const places: number[] = [];
    const top = (Math.floor(sp / STACK_BYTES) + 1) * STACK_BYTES;
    for (let slot = sp; isKernelPointer(sp) && slot < top; slot += POINTER_SIZE) {
      const place = this.memory.pointer(slot) - 1;
      if (!this.module.hasCodeAt(place) || place === (places.at(-1) ?? last)) continue;
      const before = this.memory.int(place - 3);
      if (CALLS.some(({ mask, bits }) => (before & mask) === bits)) places.push(place);
    }
    return places;
  }

  private nameOf(address: number): string | undefined {
    const { module } = this;
    if (!module.hasCodeAt(address)) return functionAt(this.facts, address);
    return module.file.symbolAt(module.placeOf(address)!)?.name ?? module.file.name;
  }
}
