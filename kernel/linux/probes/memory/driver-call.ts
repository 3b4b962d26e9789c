import type { Hart } from '../../../../machine/hart.js';
import type { Hook } from '../../../../machine/hooks.js';
import { immI, Register, rs1 } from '../../../../machine/isa/formats.js';
import type { ExternalCall } from '../../elf/module-file.js';
import type { CallReturns } from '../call-returns.js';
import { type KernelMemory, POINTER_SIZE } from '../kernel-memory.js';
import type { Accessor } from './reporter.js';

export const ARGUMENT_REGISTERS = 8;
const JALR_BYTES = 4;

export type CallHandler = (call: DriverCall, symbol: string) => void;

/** A function's name without what differs between versions and configurations of Linux. */
export const plainName = (symbol: string): string =>
  symbol.replace(/^_+(asan_|asm_)?|^sized_|_noprof$/g, '');

/** Rows of a pattern of plain names and a value. Gives the function that finds a symbol's value. */
export function byName<Value>(
  rows: Readonly<Record<string, Value>>,
): (symbol: string) => Value | undefined {
  const patterns = Object.entries(rows).map(
    ([names, value]) => [new RegExp(`^(${names})$`), value] as const,
  );
  return (symbol) => patterns.find(([pattern]) => pattern.test(plainName(symbol)))?.[1];
}

/** A call from the driver into the kernel, with the hart at its `jalr`. */
export class DriverCall implements Accessor {
  readonly pc: number;
  readonly mayBeLeaf: boolean;

  constructor(
    readonly hart: Hart,
    readonly memory: KernelMemory,
    readonly name: string,
    private readonly call: ExternalCall,
    private readonly returns: CallReturns<Hook>,
  ) {
    this.pc = hart.pc;
    this.mayBeLeaf = call.tail;
  }

  arg(index: number): number {
    if (index < ARGUMENT_REGISTERS) return this.hart.x(Register.a0 + index);
    const slot = this.hart.x(Register.sp) + (index - ARGUMENT_REGISTERS) * POINTER_SIZE;
    return this.memory.pointer(slot);
  }

  /** An argument of type `size_t`. */
  size(index: number): number {
    const value = this.arg(index);
    return value < 0 ? value + 2 ** 64 : value;
  }

  setArg(index: number, value: number): void {
    this.hart.setX(Register.a0 + index, value);
  }

  /** Lowers an argument of type `size_t`. */
  limit(index: number, most: number): void {
    if (most < this.size(index)) this.setArg(index, most);
  }

  /** Calls another function in place of this one. */
  redirect(address: number): void {
    const jalr = this.memory.int(this.pc);
    this.hart.setX(rs1.decode(jalr), address - immI.decode(jalr));
  }

  /** Returns at once, with the first argument as the result. */
  skip(): void {
    this.hart.jump(BigInt(this.call.tail ? this.hart.x(Register.ra) : this.pc + JALR_BYTES));
  }

  /** The task may have moved by then, so the listener gets this call as seen from its new hart. */
  onReturn(listener: (result: number, by: Accessor) => void): void {
    const { pc, name, mayBeLeaf } = this;
    this.returns.expect(this.hart, this.call, (hart) =>
      listener(hart.x(Register.a0), { hart, pc, name, mayBeLeaf }),
    );
  }
}
