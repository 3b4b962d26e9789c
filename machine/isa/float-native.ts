/**
 * The fast behaviour of floating-point instructions: the host's own arithmetic, wherever that is
 * exact. Other rounding modes, NaNs, infinities and the edges of the range go to the slow one.
 */
import {
  LEAST_SPLITTABLE_PRODUCT,
  productError,
  roundToOdd,
  sumError,
} from '../float/error-free.js';
import { Rounding } from '../float/rounding.js';
import { type Code, type Local, select, ValueType, when } from '../wasm/code.js';
import { type Binary, f32, f64, i32, i64, type Unary } from '../wasm/operators.js';
import { type Datapath, declareLocal, first, pointer } from './datapath.js';
import type { Field } from './field.js';
import {
  dirtyFloat,
  inexactIsClear,
  raiseInexactIf,
  requireNearest,
  roundingMode,
} from './float-state.js';
import { fd, fs1, fs2, fs3 } from './formats.js';
import type { Fast } from './instruction.js';

const double = (): Local => declareLocal(ValueType.f64);
/** Operands and the result, as doubles whatever their precision. */
const [a, b, c, wide, result] = [double(), double(), double(), double(), double()];
const [high, low, sum, rest] = [double(), double(), double(), double()];

const zero = f64.const(0);
const isZero = (value: Local): Code => f64.eq(value.get, zero);
const below = (value: Code, limit: number): Code => f64.lt(f64.abs(value), f64.const(limit));
const either: Binary = (x, y) => f64.add(f64.abs(x), f64.abs(y));

/** How one precision lies in a register. */
export interface NativePrecision {
  /** The magnitudes between these need no care. */
  readonly least: number;
  readonly greatest: number;
  /** Gives up unless the register holds a value of this precision. */
  check(d: Datapath, field: Field): Code;
  read(register: Code): Code;
  write(register: Code, value: Code): Code;
  readonly round: Unary;
}

export const nativeSingle: NativePrecision = {
  least: 2 ** -126,
  greatest: Infinity,
  check: (d, field) => d.slowIf(i32.ne(i32.load(d.floatRegister(field), 4), i32.const(-1))),
  read: (register) => f64.promote(f32.load(register)),
  write: (register, value) => [
    f32.store(register, f32.demote(value)),
    i32.store(register, i32.const(-1), 4),
  ],
  round: (value) => f64.promote(f32.demote(value)),
};

export const nativeDouble: NativePrecision = {
  least: LEAST_SPLITTABLE_PRODUCT,
  greatest: 2 ** 995,
  check: () => [],
  read: f64.load,
  write: f64.store,
  round: (value) => value,
};

function operand(d: Datapath, p: NativePrecision, field: Field, into: Local): Code {
  return [p.check(d, field), into.set(p.read(d.floatRegister(field)))];
}

const twoOperands = (d: Datapath, p: NativePrecision): Code => [
  operand(d, p, fs1, a),
  operand(d, p, fs2, b),
];

/**
 * Rounds `value` to the precision and writes it. `zeroIsExact` says whether a zero is no underflow.
 * `error` is zero if `wide`, which holds `value`, is exact; and not finite if that is unknown.
 */
function finish(
  d: Datapath,
  p: NativePrecision,
  value: Code,
  zeroIsExact: Code,
  error: Code,
): Code {
  const inRange = i32.and(
    f64.gt(f64.abs(result.get), f64.const(p.least)),
    below(result.get, p.greatest),
  );
  return [
    requireNearest(d),
    result.set(p.round(wide.tee(value))),
    when(i32.eqz(inRange), d.slowIf(i32.eqz(i32.and(isZero(wide), zeroIsExact)))),
    when(inexactIsClear, [
      rest.set(either(error, f64.sub(wide.get, result.get))),
      d.slowIf(i32.eqz(below(rest.get, Infinity))),
      raiseInexactIf(f64.ne(rest.get, zero)),
    ]),
    p.write(d.floatRegister(fd), result.get),
    dirtyFloat(d),
  ];
}

const always = i32.const(1);
const hasZeroFactor = i32.or(isZero(a), isZero(b));

/** Zero if `wide × factor` is exactly `a`. */
const quotientError = (d: Datapath, factor: Local): Code => [
  d.slowIf(i32.and(below(a.get, LEAST_SPLITTABLE_PRODUCT), i32.eqz(isZero(a)))),
  either(f64.sub(f64.mul(wide.get, factor.get), a.get), productError(wide.get, factor.get, a.get)),
];

const negateIf = (condition: boolean, value: Local): Code =>
  condition ? value.set(f64.neg(value.get)) : [];

export const add =
  (p: NativePrecision, subtract: boolean): Fast =>
  (d) => [
    twoOperands(d, p),
    negateIf(subtract, b),
    finish(d, p, f64.add(a.get, b.get), always, sumError(a.get, b.get, wide.get)),
  ];

export const multiply =
  (p: NativePrecision): Fast =>
  (d) => [
    twoOperands(d, p),
    finish(d, p, f64.mul(a.get, b.get), hasZeroFactor, productError(a.get, b.get, wide.get)),
  ];

export const divide =
  (p: NativePrecision): Fast =>
  (d) => [twoOperands(d, p), finish(d, p, f64.div(a.get, b.get), isZero(a), quotientError(d, b))];

export const squareRoot =
  (p: NativePrecision): Fast =>
  (d) => [operand(d, p, fs1, a), finish(d, p, f64.sqrt(a.get), always, quotientError(d, wide))];

/** The product of two singles is exact as a double, so one rounding to odd is enough. */
function fusedSingle(d: Datapath): Code {
  const value = [
    sum.set(f64.add(high.get, c.get)),
    rest.set(sumError(high.get, c.get, sum.get)),
    roundToOdd(sum.get, rest.get),
  ];
  return finish(d, nativeSingle, value, always, zero);
}

/** Boldo and Melquiond's emulation: only the two small parts are added with rounding to odd. */
function fusedDouble(d: Datapath): Code {
  const value = [
    when(below(high.get, LEAST_SPLITTABLE_PRODUCT), d.slowIf(i32.eqz(hasZeroFactor))),
    low.set(productError(a.get, b.get, high.get)),
    sum.set(f64.add(high.get, c.get)),
    c.set(sumError(high.get, c.get, sum.get)),
    high.set(f64.add(c.get, low.get)),
    rest.set(sumError(c.get, low.get, high.get)),
    low.set(roundToOdd(high.get, rest.get)),
    // Subtracting +0 keeps the sign of a zero sum, which adding it would not.
    f64.sub(sum.get, f64.sub(zero, low.get)),
  ];
  return finish(
    d,
    nativeDouble,
    value,
    always,
    either(rest.get, sumError(sum.get, low.get, wide.get)),
  );
}

export const multiplyAdd =
  (p: NativePrecision, negateProduct: boolean, negateAddend: boolean): Fast =>
  (d) => [
    twoOperands(d, p),
    operand(d, p, fs3, c),
    negateIf(negateProduct, a),
    negateIf(negateAddend, c),
    high.set(f64.mul(a.get, b.get)),
    p === nativeSingle ? fusedSingle(d) : fusedDouble(d),
  ];

export const convert =
  (from: NativePrecision, to: NativePrecision): Fast =>
  (d) => [operand(d, from, fs1, a), finish(d, to, a.get, always, zero)];

const orderedOperands = (d: Datapath, p: NativePrecision): Code => [
  twoOperands(d, p),
  d.slowIf(i32.or(f64.ne(a.get, a.get), f64.ne(b.get, b.get))),
];

export const compare =
  (p: NativePrecision, operator: Binary): Fast =>
  (d) => [orderedOperands(d, p), d.setRd(i64.extendU(operator(a.get, b.get)))];

export const extreme =
  (p: NativePrecision, operator: Binary): Fast =>
  (d) => [
    orderedOperands(d, p),
    p.write(d.floatRegister(fd), operator(a.get, b.get)),
    dirtyFloat(d),
  ];

/** Integers up to this are exact as doubles. */
const EXACT_INTEGERS = 2 ** 53;

export const fromInteger =
  (p: NativePrecision, extend: Unary, signed: boolean): Fast =>
  (d) => {
    const bias = signed ? EXACT_INTEGERS : 0;
    return [
      first.set(extend(d.rs1)),
      d.slowIf(i64.gtU(i64.add(first.get, i64.const(bias)), i64.const(EXACT_INTEGERS + bias))),
      finish(d, p, f64.convertI64S(first.get), always, zero),
    ];
  };

/** Handles the results from `least` up to, but not including, `limit`. */
export const toInteger =
  (p: NativePrecision, least: number, limit: number, extend: Unary): Fast =>
  (d) => {
    const choose = (mode: number, round: Unary, otherwise: Code): Code =>
      select(i32.eq(pointer.get, i32.const(mode)), round(a.get), otherwise);
    const directed = choose(
      Rounding.down,
      f64.floor,
      choose(Rounding.up, f64.ceil, f64.nearest(a.get)),
    );
    return [
      operand(d, p, fs1, a),
      d.slowIf(i32.geU(pointer.tee(roundingMode(d)), i32.const(Rounding.nearestAway))),
      result.set(choose(Rounding.towardZero, f64.trunc, directed)),
      d.slowIf(
        i32.eqz(
          i32.and(f64.ge(result.get, f64.const(least)), f64.lt(result.get, f64.const(limit))),
        ),
      ),
      when(inexactIsClear, raiseInexactIf(f64.ne(result.get, a.get))),
      d.setRd(extend(i64.truncF64S(result.get))),
    ];
  };
