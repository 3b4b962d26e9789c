/** Operands that crowd around the places where arithmetic goes wrong. */
import type { Random } from './random.js';

export function integerOperand(random: Random) {
  const nudge = BigInt(random.between(-2, 2));
  const value = random.either(
    () => nudge,
    () => (1n << random.pick([31n, 32n, 63n])) + nudge,
    () => (1n << BigInt(random.below(64))) + nudge,
    // Halfway between two singles or two doubles, or next to that.
    () => ((random.bits(random.pick([25, 54])) | 1n) << BigInt(random.below(11))) + nudge / 2n,
    () => random.bits(random.between(1, 64)),
    () => random.bits(64),
  );
  return BigInt.asIntN(64, random.oneIn(2) ? value : -value);
}

const view = new DataView(new ArrayBuffer(8));

/** Makes register contents of one floating-point precision. It uses nothing of `machine/float`. */
export class FloatOperands {
  private readonly fractionBits: number;
  private readonly bias: number;

  constructor(
    private readonly random: Random,
    private readonly isSingle: boolean,
  ) {
    [this.fractionBits, this.bias] = isSingle ? [23, 127] : [52, 1023];
  }

  one(): bigint {
    const { random, bias } = this;
    if (this.isSingle && random.oneIn(40)) return random.bits(random.pick([32, 63, 64]));
    const special = () =>
      this.pack(random.pick([-bias, -bias, bias + 1]), random.oneIn(2) ? 0n : this.fraction());
    return random.either(
      special,
      () => this.near(this.edgeExponent()),
      () => this.near(random.between(-bias, bias)),
      () => this.near(random.pick([-1, 0, 23, 30, 31, 32, 52, 62, 63, 64])),
      () => this.near(random.between(-4, 12)),
      () =>
        this.fromNumber(random.pick([0, 2 ** 31, -(2 ** 31), 2 ** 32]) + random.between(-8, 8) / 4),
    );
  }

  /** Mostly related, so that sums, products, quotients and roots are exact, tied or at an edge. */
  three(): bigint[] {
    const { random, fractionBits } = this;
    const exponent = random.oneIn(2) ? this.edgeExponent() : random.between(-30, 30);
    const a = this.near(exponent);
    const b = random.either(
      () => this.near(exponent + random.between(-2, 2)),
      () => this.near(exponent - fractionBits + random.between(-2, 1)),
      () => this.near(this.edgeExponent() - exponent),
      () => this.near(exponent - this.edgeExponent()),
      () => this.near(random.between(-3, 3)),
      () => this.neighbour(a),
      () => this.one(),
    );
    const [x, y] = [this.toNumber(a), this.toNumber(b)];
    const productExponent = Math.floor(Math.log2(Math.abs(x * y))) || 0;
    const c = random.either(
      () => this.neighbour(this.fromNumber(x * y)),
      () => this.near(productExponent + random.between(-3, 3)),
      () =>
        this.near(
          productExponent + random.pick([-2, -1, 1]) * fractionBits + random.between(-3, 3),
        ),
      () => this.near(productExponent - random.between(fractionBits, 4 * fractionBits)),
      () => this.one(),
    );
    return random.either(
      () => [a, b, c],
      () => [b, a, c],
      () => [this.fromNumber(x * random.pick([x, y])), a, c],
      () => [this.one(), this.one(), this.one()],
    );
  }

  /** Of the format's range, of the narrower one's, and of what the fast paths take on. */
  private edgeExponent() {
    const { random, bias, fractionBits } = this;
    const edges = [1 - bias, 1 - bias, 1 - bias - fractionBits, bias];
    if (!this.isSingle) edges.push(-900, -969, 995, 997, -126, -149, 127);
    return random.pick(edges) + random.between(-2, 1);
  }

  private fraction() {
    const { random, fractionBits } = this;
    const place = () => 1n << BigInt(random.below(fractionBits + 1));
    const leading = (count: number) => random.bits(count) << BigInt(fractionBits - count);
    const bits = random.either(
      () => BigInt(random.between(-2, 2)),
      () => place() - place(),
      () => place() | place(),
      () => leading(random.below(fractionBits >> 1)),
      () => leading((fractionBits >> 1) + random.below(2)),
      () => leading(Math.min(24, fractionBits)) + BigInt(random.between(-1, 1)),
      () => random.bits(fractionBits),
    );
    return BigInt.asUintN(fractionBits, bits);
  }

  /** A finite value of either sign. */
  private near(exponent: number) {
    const { bias, fractionBits } = this;
    if (exponent > -bias) return this.pack(Math.min(exponent, bias), this.fraction());
    const significand = (1n << BigInt(fractionBits)) | this.fraction();
    return this.pack(-bias, significand >> BigInt(Math.min(1 - bias - exponent, fractionBits)));
  }

  private neighbour(bits: bigint) {
    return this.box((bits + BigInt(this.random.pick([-1, 0, 0, 1]))) ^ this.sign());
  }

  private sign() {
    return this.random.bits(1) << (this.isSingle ? 31n : 63n);
  }

  private pack(exponent: number, fraction: bigint) {
    return this.box(
      this.sign() | (BigInt(exponent + this.bias) << BigInt(this.fractionBits)) | fraction,
    );
  }

  private box(bits: bigint) {
    return BigInt.asIntN(64, this.isSingle ? bits | (-1n << 32n) : bits);
  }

  private toNumber(bits: bigint) {
    view.setBigInt64(0, bits, true);
    return this.isSingle ? view.getFloat32(0, true) : view.getFloat64(0, true);
  }

  private fromNumber(value: number) {
    if (this.isSingle) view.setFloat32(0, value, true);
    else view.setFloat64(0, value, true);
    return this.box(view.getBigInt64(0, true));
  }
}
