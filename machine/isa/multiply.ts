/** The M extension. */
import { type Code, either, ValueType } from '../wasm/code.js';
import { type Binary, i32, i64, type Unary } from '../wasm/operators.js';
import { low, registers, word } from './base-integer.js';
import { first } from './datapath.js';
import { encoding, Opcode } from './formats.js';
import type { Instruction } from './instruction.js';

const high: Unary = (a) => i64.shrU(a, i64.const(32));

/** The upper half of a 128-bit product, from four 32-bit products. */
const mulhu: Binary = (a, b) => [
  first.set(i64.add(i64.mul(high(a), low(b)), high(i64.mul(low(a), low(b))))),
  i64.add(
    i64.add(i64.mul(high(a), high(b)), high(first.get)),
    high(i64.add(i64.mul(low(a), high(b)), low(first.get))),
  ),
];

/** Reading a negative `a` as unsigned adds `b` to the upper half; this is what to take back. */
const excess: Binary = (a, b) => i64.and(i64.shrS(a, i64.const(63)), b);
const mulhsu: Binary = (a, b) => i64.sub(mulhu(a, b), excess(a, b));
const mulh: Binary = (a, b) => i64.sub(mulhsu(a, b), excess(b, a));

/** WebAssembly traps on a zero divisor and on overflow, where RISC-V defines a result. */
function divisions(
  int: typeof i32 | typeof i64,
  type: ValueType,
): Record<'div' | 'divu' | 'rem' | 'remu', Binary> {
  const minusOne = int.const(-1);
  const unlessZero = (b: Code, ifZero: Code, result: Code): Code =>
    either(type, int.ne(b, int.const(0)), result, ifZero);
  return {
    div: (a, b) =>
      unlessZero(
        b,
        minusOne,
        either(type, int.ne(b, minusOne), int.divS(a, b), int.sub(int.const(0), a)),
      ),
    divu: (a, b) => unlessZero(b, minusOne, int.divU(a, b)),
    rem: (a, b) => unlessZero(b, a, int.remS(a, b)),
    remu: (a, b) => unlessZero(b, a, int.remU(a, b)),
  };
}

const long = divisions(i64, ValueType.i64);
const short = divisions(i32, ValueType.i32);
const op = (funct3: number): number => encoding(Opcode.OP, funct3, 1);
const op32 = (funct3: number): number => encoding(Opcode.OP_32, funct3, 1);

export const multiply: readonly Instruction[] = [
  registers('mul', op(0), i64.mul),
  registers('mulh', op(1), mulh),
  registers('mulhsu', op(2), mulhsu),
  registers('mulhu', op(3), mulhu),
  registers('div', op(4), long.div),
  registers('divu', op(5), long.divu),
  registers('rem', op(6), long.rem),
  registers('remu', op(7), long.remu),
  registers('mulw', op32(0), word(i32.mul)),
  registers('divw', op32(4), word(short.div)),
  registers('divuw', op32(5), word(short.divu)),
  registers('remw', op32(6), word(short.rem)),
  registers('remuw', op32(7), word(short.remu)),
];
