/**
 * Error-free transformations in WebAssembly: a sum or a product of doubles as its rounded value
 * and the exact remainder. They give exact flags and a fused multiply-add from plain operations.
 * Operands are evaluated more than once, so they must be locals or constants.
 */
import { declareLocal, second } from '../isa/datapath.js';
import { type Code, ValueType } from '../wasm/code.js';
import { type Binary, f64, i64, type Unary } from '../wasm/operators.js';

const { add, sub, mul } = f64;
const aUpper = declareLocal(ValueType.f64);
const bUpper = declareLocal(ValueType.f64);

/** `a + b - sum`, where `sum` is the rounded sum (Knuth's TwoSum). */
export function sumError(a: Code, b: Code, sum: Code): Code {
  const bPart = sub(sum, a);
  return add(sub(a, sub(sum, bPart)), sub(b, bPart));
}

/** The upper 26 bits of a double (Veltkamp's split). */
const upperHalf: Unary = (a) => {
  const scaled = mul(a, f64.const(2 ** 27 + 1));
  return sub(scaled, sub(scaled, a));
};

/** Below this, the remainder of a product may be too small for a double. */
export const LEAST_SPLITTABLE_PRODUCT = 2 ** -900;

/** `a × b - product`, where `product` is the rounded product (Dekker). Overflow gives no finite value. */
export function productError(a: Code, b: Code, product: Code): Code {
  const [aHigh, bHigh] = [aUpper.get, bUpper.get];
  const [aLow, bLow] = [sub(a, aHigh), sub(b, bHigh)];
  const partial = add(add(sub(mul(aHigh, bHigh), product), mul(aHigh, bLow)), mul(aLow, bHigh));
  return [aUpper.set(upperHalf(a)), bUpper.set(upperHalf(b)), add(partial, mul(aLow, bLow))];
}

/**
 * `sum + error` rounded to odd: toward zero, then with the last bit set if anything was lost.
 * Rounding that again to fewer bits gives the same as rounding the exact value once.
 */
export const roundToOdd: Binary = (sum, error) => {
  const bits = i64.reinterpret(sum);
  const overshot = i64.and(
    i64.shrU(i64.xor(bits, i64.reinterpret(error)), i64.const(63)),
    second.get,
  );
  return [
    second.set(i64.extendU(f64.gt(f64.abs(error), f64.const(0)))),
    f64.reinterpret(i64.or(i64.sub(bits, overshot), second.get)),
  ];
};
