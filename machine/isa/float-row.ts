/** What every floating-point instruction does around its own arithmetic. */
import {
  binary32,
  binary64,
  type Environment,
  type Format,
  Rounding,
  type Value,
} from '../float/rounding.js';
import type { Hart } from '../hart.js';
import { Slot } from '../layout.js';
import { Fcsr, Sstatus } from '../privileged.js';
import { i64, type Load, type Store } from '../wasm/operators.js';
import type { Field } from './field.js';
import * as native from './float-native.js';
import { requireFloat } from './float-state.js';
import { DYNAMIC_ROUNDING, fd, rd, rm, rs1 } from './formats.js';
import { define, type Fast, type Instruction, plain } from './instruction.js';

export interface Precision {
  readonly suffix: string;
  /** The letter that loads, stores and moves use. */
  readonly width: string;
  readonly fmt: number;
  readonly size: number;
  readonly format: Format;
  readonly native: native.NativePrecision;
  /** The ones that fill a register above a narrower value. */
  readonly box: bigint;
  /** Sign-extending. */
  readonly load: Load;
  readonly store: Store;
}

export const single: Precision = {
  suffix: 's',
  width: 'w',
  fmt: 0,
  size: 4,
  format: binary32,
  native: native.nativeSingle,
  box: -1n << 32n,
  load: i64.load32S,
  store: i64.store32,
};
export const double: Precision = {
  suffix: 'd',
  width: 'd',
  fmt: 1,
  size: 8,
  format: binary64,
  native: native.nativeDouble,
  box: 0n,
  load: i64.load,
  store: i64.store,
};

/** One execution of an instruction's exact behaviour. */
export class Operation implements Environment {
  flags = 0;

  constructor(
    private readonly hart: Hart,
    private readonly word: number,
    readonly rounding: number,
  ) {}

  get integer(): bigint {
    return this.hart.get(Slot.x0 + rs1.decode(this.word));
  }

  /** A value that is not properly boxed reads as the canonical NaN. */
  bits({ box, size, format }: Precision, field: Field): bigint {
    const bits = this.hart.get(Slot.f0 + field.decode(this.word));
    return (bits & box) === box ? BigInt.asUintN(8 * size, bits) : format.canonicalNan;
  }

  value(precision: Precision, field: Field): Value {
    return precision.format.unpack(this.bits(precision, field));
  }
}

/** The bits of the result. Left out where the fast behaviour only gives up on a disabled unit. */
type Exact = (operation: Operation) => bigint;

/** A row whose result, if it goes to a floating-point register, has the precision `p`. */
export function floatRow(
  p: Precision,
  mnemonic: string,
  match: number,
  operands: Field[],
  fast?: Fast,
  slow?: Exact,
): Instruction {
  const rounds = operands.includes(rm);
  const execute = (hart: Hart, word: number): boolean => {
    const fcsr = hart.low(Slot.fcsr);
    const mode = rounds ? rm.decode(word) : Rounding.nearestEven;
    const rounding = mode === DYNAMIC_ROUNDING ? fcsr >> Fcsr.roundingShift : mode;
    if (!slow || !(hart.low(Slot.sstatus) & Sstatus.FS) || rounding > Rounding.nearestAway)
      return false;
    const operation = new Operation(hart, word, rounding);
    const result = slow(operation);
    if (operands[0] === fd) hart.set(Slot.f0 + fd.decode(word), result | p.box);
    else hart.setX(rd.decode(word), result);
    hart.setLow(Slot.fcsr, fcsr | operation.flags);
    if (operands[0] === fd || operation.flags & ~fcsr) hart.setBits(Slot.sstatus, Sstatus.FS, true);
    return true;
  };
  return define(
    mnemonic,
    match,
    operands,
    plain(fast && ((d) => [requireFloat(d), fast(d)]), execute),
  );
}
