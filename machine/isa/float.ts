/** The F and D extensions. Each row pairs a fast behaviour with the exact one that backs it. */
import * as exact from '../float/arithmetic.js';
import type { Value } from '../float/rounding.js';
import type { Code } from '../wasm/code.js';
import { type Binary, f64, i32, i64, type Unary } from '../wasm/operators.js';
import { loadAddress, storeValue } from './base-integer.js';
import type { Datapath } from './datapath.js';
import type { Field } from './field.js';
import * as native from './float-native.js';
import { double, floatRow, type Operation, type Precision, single } from './float-row.js';
import { dirtyFloat } from './float-state.js';
import { encoding, fd, fs1, fs2, fs3, immI, immS, Opcode, rd, rm, rs1 } from './formats.js';
import type { Fast, Instruction } from './instruction.js';

const integerTypes = [
  { name: 'w', bits: 32, signed: true, extend: i64.extend32S },
  { name: 'wu', bits: 32, signed: false, extend: (a: Code) => i64.extendU(i32.wrap(a)) },
  { name: 'l', bits: 64, signed: true, extend: (a: Code) => a },
  { name: 'lu', bits: 64, signed: false, extend: (a: Code) => a },
] as const;

function instructionsFor(p: Precision, other: Precision): Instruction[] {
  const { suffix, width, format } = p;
  const op = (funct5: number, funct3 = 0, selector = 0): number =>
    encoding(Opcode.OP_FP, funct3, (funct5 << 2) | p.fmt, selector);

  const row = floatRow.bind(undefined, p);

  const x = (o: Operation): Value => o.value(p, fs1);
  const y = (o: Operation): Value => o.value(p, fs2);
  const bitsOf = (d: Datapath, field: Field): Code => p.load(d.floatRegister(field));
  const setBits = (d: Datapath, bits: Code): Code => [
    i64.store(d.floatRegister(fd), i64.or(bits, i64.const(p.box))),
    dirtyFloat(d),
  ];

  const arithmetic = (
    name: string,
    funct5: number,
    fast: Fast,
    slow: typeof exact.add,
  ): Instruction =>
    row(`${name}.${suffix}`, op(funct5), [fd, fs1, fs2, rm], fast, (o) =>
      slow(format, o, x(o), y(o)),
    );

  const fused = (
    name: string,
    opcode: number,
    negateProduct: boolean,
    negateAddend: boolean,
  ): Instruction =>
    row(
      `${name}.${suffix}`,
      encoding(opcode, 0, p.fmt),
      [fd, fs1, fs2, fs3, rm],
      native.multiplyAdd(p.native, negateProduct, negateAddend),
      (o) => {
        const z = o.value(p, fs3);
        return exact.multiplyAdd(
          format,
          o,
          negateProduct ? exact.negate(x(o)) : x(o),
          y(o),
          negateAddend ? exact.negate(z) : z,
        );
      },
    );

  /** `flip` has its sign bit set where the first operand's sign is to change. */
  const signInjection = (
    name: string,
    funct3: number,
    flip: Binary,
    flipExact: (a: bigint, b: bigint) => bigint,
  ): Instruction =>
    row(
      `${name}.${suffix}`,
      op(0x04, funct3),
      [fd, fs1, fs2],
      (d) => {
        const sign = i64.and(flip(bitsOf(d, fs1), bitsOf(d, fs2)), i64.const(-format.signBit));
        return [
          p.native.check(d, fs1),
          p.native.check(d, fs2),
          setBits(d, i64.xor(bitsOf(d, fs1), sign)),
        ];
      },
      (o) => o.bits(p, fs1) ^ (flipExact(o.bits(p, fs1), o.bits(p, fs2)) & format.signBit),
    );

  const extreme = (name: string, funct3: number, fast: Binary, direction: number): Instruction =>
    row(
      `${name}.${suffix}`,
      op(0x05, funct3),
      [fd, fs1, fs2],
      native.extreme(p.native, fast),
      (o) => exact.extreme(format, o, x(o), y(o), direction),
    );

  const comparison = (
    name: string,
    funct3: number,
    fast: Binary,
    holds: (order: number) => boolean,
  ): Instruction =>
    row(
      `${name}.${suffix}`,
      op(0x14, funct3),
      [rd, fs1, fs2],
      native.compare(p.native, fast),
      (o) => BigInt(holds(exact.compare(o, x(o), y(o), name !== 'feq'))),
    );

  const conversions = integerTypes.flatMap(({ name, bits, signed, extend }, selector) => {
    const [least, limit] = signed ? [-(2 ** (bits - 1)), 2 ** (bits - 1)] : [0, 2 ** bits];
    const toRegister: Unary = bits === 32 ? i64.extend32S : extend;
    return [
      row(
        `fcvt.${name}.${suffix}`,
        op(0x18, 0, selector),
        [rd, fs1, rm],
        native.toInteger(p.native, least, Math.min(limit, 2 ** 63), toRegister),
        (o) => BigInt.asIntN(bits, exact.toInteger(o, x(o), BigInt(least), BigInt(limit) - 1n)),
      ),
      row(
        `fcvt.${suffix}.${name}`,
        op(0x1a, 0, selector),
        [fd, rs1, rm],
        native.fromInteger(p.native, extend, signed),
        (o) =>
          exact.fromInteger(
            format,
            o,
            signed ? BigInt.asIntN(bits, o.integer) : BigInt.asUintN(bits, o.integer),
          ),
      ),
    ];
  });

  return [
    row(`fl${width}`, encoding(Opcode.LOAD_FP, 2 + p.fmt), [fd, immI, rs1], (d) =>
      setBits(d, p.load(loadAddress(d, p.size))),
    ),
    row(`fs${width}`, encoding(Opcode.STORE_FP, 2 + p.fmt), [fs2, immS, rs1], (d) =>
      storeValue(d, p.size, p.store, bitsOf(d, fs2)),
    ),
    row(`fmv.x.${width}`, op(0x1c), [rd, fs1], (d) => d.setRd(bitsOf(d, fs1))),
    row(`fmv.${width}.x`, op(0x1e), [fd, rs1], (d) => setBits(d, d.rs1)),

    arithmetic('fadd', 0x00, native.add(p.native, false), exact.add),
    arithmetic('fsub', 0x01, native.add(p.native, true), (f, o, a, b) =>
      exact.add(f, o, a, exact.negate(b)),
    ),
    arithmetic('fmul', 0x02, native.multiply(p.native), exact.multiply),
    arithmetic('fdiv', 0x03, native.divide(p.native), exact.divide),
    row(`fsqrt.${suffix}`, op(0x0b), [fd, fs1, rm], native.squareRoot(p.native), (o) =>
      exact.squareRoot(format, o, x(o)),
    ),
    fused('fmadd', Opcode.MADD, false, false),
    fused('fmsub', Opcode.MSUB, false, true),
    fused('fnmsub', Opcode.NMSUB, true, false),
    fused('fnmadd', Opcode.NMADD, true, true),

    signInjection('fsgnj', 0, i64.xor, (a, b) => a ^ b),
    signInjection(
      'fsgnjn',
      1,
      (a, b) => i64.xor(i64.xor(a, b), i64.const(-1)),
      (a, b) => ~(a ^ b),
    ),
    signInjection(
      'fsgnjx',
      2,
      (_, b) => b,
      (_, b) => b,
    ),
    extreme('fmin', 0, f64.min, -1),
    extreme('fmax', 1, f64.max, 1),
    comparison('fle', 0, f64.le, (order) => order <= 0),
    comparison('flt', 1, f64.lt, (order) => order < 0),
    comparison('feq', 2, f64.eq, (order) => order === 0),
    row(
      `fclass.${suffix}`,
      op(0x1c, 1),
      [rd, fs1],
      undefined,
      (o) => 1n << BigInt(exact.classify(format, x(o))),
    ),

    row(
      `fcvt.${suffix}.${other.suffix}`,
      op(0x08, 0, other.fmt),
      [fd, fs1, rm],
      native.convert(other.native, p.native),
      (o) => exact.convert(format, o, o.value(other, fs1)),
    ),
    ...conversions,
  ];
}

export const float: readonly Instruction[] = [
  ...instructionsFor(single, double),
  ...instructionsFor(double, single),
];
