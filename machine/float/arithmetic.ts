/** IEEE 754 operations in exact integer arithmetic, with RISC-V's choices for NaNs and conversions. */
import {
  type Environment,
  type Exact,
  Flag,
  type Format,
  Rounding,
  roundToUnit,
  type Value,
} from './rounding.js';

/** Extra quotient and root bits: more than any format keeps, so that one sticky bit settles the rest. */
const GUARD_BITS = 128;

const isNan = ({ kind }: Value): boolean => kind === 'quiet-nan' || kind === 'signalling-nan';
const isInfinite = ({ kind }: Value): boolean => kind === 'infinite';
const isZero = ({ magnitude }: Value): boolean => magnitude === 0n;

/** Whether any operand is a NaN. A signalling one raises the invalid flag. */
function anyNan(environment: Environment, ...values: Value[]): boolean {
  if (values.some(({ kind }) => kind === 'signalling-nan')) environment.flags |= Flag.invalid;
  return values.some(isNan);
}

function invalid(format: Format, environment: Environment): bigint {
  environment.flags |= Flag.invalid;
  return format.canonicalNan;
}

function signedAt({ negative, magnitude, exponent }: Exact, unit: number): bigint {
  return (negative ? -magnitude : magnitude) << BigInt(exponent - unit);
}

const fromSigned = (value: bigint, exponent: number): Exact => ({
  negative: value < 0n,
  magnitude: value < 0n ? -value : value,
  exponent,
});

function sum(format: Format, environment: Environment, a: Value, b: Value): bigint {
  if (isInfinite(a) && isInfinite(b) && a.negative !== b.negative)
    return invalid(format, environment);
  if (isInfinite(a) || isInfinite(b)) return format.infinity((isInfinite(a) ? a : b).negative);
  const exponent = Math.min(a.exponent, b.exponent);
  const total = signedAt(a, exponent) + signedAt(b, exponent);
  if (total !== 0n) return format.round(fromSigned(total, exponent), environment);
  return format.zero(
    a.negative === b.negative ? a.negative : environment.rounding === Rounding.down,
  );
}

const isZeroTimesInfinity = (a: Value, b: Value): boolean =>
  (isZero(a) && isInfinite(b)) || (isInfinite(a) && isZero(b));

const product = (a: Value, b: Value): Value => ({
  kind: isInfinite(a) || isInfinite(b) ? 'infinite' : 'finite',
  negative: a.negative !== b.negative,
  magnitude: a.magnitude * b.magnitude,
  exponent: a.exponent + b.exponent,
});

export const negate = (value: Value): Value => ({ ...value, negative: !value.negative });

export function convert(format: Format, environment: Environment, a: Value): bigint {
  if (anyNan(environment, a)) return format.canonicalNan;
  return isInfinite(a) ? format.infinity(a.negative) : format.round(a, environment);
}

export function add(format: Format, environment: Environment, a: Value, b: Value): bigint {
  return anyNan(environment, a, b) ? format.canonicalNan : sum(format, environment, a, b);
}

export function multiply(format: Format, environment: Environment, a: Value, b: Value): bigint {
  if (anyNan(environment, a, b)) return format.canonicalNan;
  if (isZeroTimesInfinity(a, b)) return invalid(format, environment);
  return convert(format, environment, product(a, b));
}

export function multiplyAdd(
  format: Format,
  environment: Environment,
  a: Value,
  b: Value,
  c: Value,
): bigint {
  if (isZeroTimesInfinity(a, b)) return invalid(format, environment);
  if (anyNan(environment, a, b, c)) return format.canonicalNan;
  return sum(format, environment, product(a, b), c);
}

export function divide(format: Format, environment: Environment, a: Value, b: Value): bigint {
  if (anyNan(environment, a, b)) return format.canonicalNan;
  if ((isInfinite(a) && isInfinite(b)) || (isZero(a) && isZero(b)))
    return invalid(format, environment);
  const negative = a.negative !== b.negative;
  if (isInfinite(a)) return format.infinity(negative);
  if (isInfinite(b)) return format.zero(negative);
  if (isZero(b)) {
    environment.flags |= Flag.divideByZero;
    return format.infinity(negative);
  }
  const dividend = a.magnitude << BigInt(GUARD_BITS);
  const magnitude = (dividend / b.magnitude) | (dividend % b.magnitude === 0n ? 0n : 1n);
  return format.round(
    { negative, magnitude, exponent: a.exponent - b.exponent - GUARD_BITS },
    environment,
  );
}

/** The square root rounded down, by Newton's method from above. */
function integerRoot(value: bigint): bigint {
  let root = BigInt(Math.ceil(Math.sqrt(Number(value)) * (1 + 1e-9)));
  for (;;) {
    const next = (root + value / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

export function squareRoot(format: Format, environment: Environment, a: Value): bigint {
  if (anyNan(environment, a)) return format.canonicalNan;
  if (isZero(a)) return format.zero(a.negative);
  if (a.negative) return invalid(format, environment);
  if (isInfinite(a)) return format.infinity(false);
  const shift = GUARD_BITS + (a.exponent & 1);
  const square = a.magnitude << BigInt(shift);
  const root = integerRoot(square);
  const magnitude = root | (root * root === square ? 0n : 1n);
  return format.round(
    { negative: false, magnitude, exponent: (a.exponent - shift) / 2 },
    environment,
  );
}

/** Negative, zero or positive as `a` is less than, equal to or greater than `b`; NaN if unordered. */
export function compare(
  environment: Environment,
  a: Value,
  b: Value,
  signalsOnQuietNan: boolean,
): number {
  if (anyNan(environment, a, b)) {
    if (signalsOnQuietNan) environment.flags |= Flag.invalid;
    return NaN;
  }
  // An infinity unpacks to a number above every finite one.
  const exponent = Math.min(a.exponent, b.exponent);
  return Number(signedAt(a, exponent) - signedAt(b, exponent));
}

/** `minimumNumber` for a direction of -1, `maximumNumber` for 1. */
export function extreme(
  format: Format,
  environment: Environment,
  a: Value,
  b: Value,
  direction: number,
): bigint {
  const order = compare(environment, a, b, false) || Number(b.negative) - Number(a.negative);
  return convert(format, environment, isNan(b) || (!isNan(a) && order * direction > 0) ? a : b);
}

export function fromInteger(format: Format, environment: Environment, value: bigint): bigint {
  return format.round(fromSigned(value, 0), environment);
}

/** Saturates to the range from `least` to `greatest`. A NaN gives `greatest`. */
export function toInteger(
  environment: Environment,
  a: Value,
  least: bigint,
  greatest: bigint,
): bigint {
  const { units, inexact } = roundToUnit(a, 0, environment.rounding);
  const value = a.negative ? -units : units;
  if (a.kind !== 'finite' || value < least || value > greatest) {
    environment.flags |= Flag.invalid;
    return a.negative && !isNan(a) ? least : greatest;
  }
  if (inexact) environment.flags |= Flag.inexact;
  return value;
}

/** The number of the bit that `fclass` sets. */
export function classify(format: Format, a: Value): number {
  if (isNan(a)) return a.kind === 'quiet-nan' ? 9 : 8;
  const finiteRank = a.magnitude >= format.minNormal ? 2 : Number(!isZero(a));
  const rank = isInfinite(a) ? 3 : finiteRank;
  return a.negative ? 3 - rank : 4 + rank;
}
