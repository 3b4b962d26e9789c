/** Lets a probe call the kernel's own functions, in a task that has come to a hook. */
import type { Hart } from '../../../machine/hart.js';
import { Register } from '../../../machine/isa/formats.js';

export interface RoutineCall {
  readonly address: number;
  readonly args: readonly number[];
}

/** Yields the calls to make, one after the other. They may sleep. */
export type KernelRoutine = Generator<RoutineCall, void, void>;

/**
 * Puts a routine before a kernel function of one argument. Each call returns to the start of that
 * function, where the calling convention leaves only the argument and the return address to be saved.
 */
export class RoutineRunner {
  private readonly stack: number;
  private readonly argument: number;
  private readonly returnAddress: number;

  /** The hart must be at the function's first instruction. */
  constructor(
    hart: Hart,
    private readonly routine: KernelRoutine,
  ) {
    this.stack = hart.x(Register.sp);
    this.argument = hart.x(Register.a0);
    this.returnAddress = hart.x(Register.ra);
  }

  /** Whether a hart at the start of the function runs this routine's task. */
  isOn(hart: Hart): boolean {
    return hart.x(Register.sp) === this.stack;
  }

  /** Starts the next call. Returns false if none is left, and the function then runs as it would have. */
  step(hart: Hart): boolean {
    const { done, value: call } = this.routine.next();
    hart.setX(Register.ra, done ? this.returnAddress : hart.pc);
    const args = done ? [this.argument] : call.args;
    args.forEach((value, index) => hart.setX(Register.a0 + index, value));
    if (!done) hart.jump(BigInt(call.address));
    return !done;
  }
}
