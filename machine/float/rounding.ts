/** IEEE 754 values as exact numbers, and their rounding back to bits. */

/** The bits of `fflags`. */
export const Flag = {
  inexact: 1,
  underflow: 2,
  overflow: 4,
  divideByZero: 8,
  invalid: 16,
} as const;

/** The values of `frm`. */
export const Rounding = { nearestEven: 0, towardZero: 1, down: 2, up: 3, nearestAway: 4 } as const;

/** The rounding mode of one operation, and the flags that it raises. */
export interface Environment {
  readonly rounding: number;
  flags: number;
}

/** `magnitude × 2^exponent`, with a sign. */
export interface Exact {
  readonly negative: boolean;
  readonly magnitude: bigint;
  readonly exponent: number;
}

export interface Value extends Exact {
  readonly kind: 'finite' | 'infinite' | 'quiet-nan' | 'signalling-nan';
}

const bitLength = (value: bigint): number => (value === 0n ? 0 : value.toString(2).length);

/** Rounds to a multiple of `2^exponent`, and gives that multiple. */
export function roundToUnit(
  value: Exact,
  exponent: number,
  rounding: number,
): { units: bigint; inexact: boolean } {
  const shift = BigInt(exponent - value.exponent);
  if (shift <= 0n) return { units: value.magnitude << -shift, inexact: false };
  const units = value.magnitude >> shift;
  const rest = value.magnitude - (units << shift);
  if (rest === 0n) return { units, inexact: false };
  const half = 1n << (shift - 1n);
  const away =
    (rounding === Rounding.nearestEven &&
      (rest > half || (rest === half && (units & 1n) === 1n))) ||
    (rounding === Rounding.nearestAway && rest >= half) ||
    rounding === (value.negative ? Rounding.down : Rounding.up);
  return { units: away ? units + 1n : units, inexact: true };
}

/** A binary interchange format. Values of it are passed as their bits. */
export class Format {
  readonly signBit: bigint;
  readonly canonicalNan: bigint;
  /** The bits of the smallest normal number. */
  readonly minNormal: bigint;
  private readonly infinityBits: bigint;
  /** The exponent of the last place of a subnormal number. */
  private readonly leastExponent: number;

  constructor(
    exponentBits: number,
    private readonly fractionBits: number,
  ) {
    this.minNormal = 1n << BigInt(fractionBits);
    this.signBit = this.minNormal << BigInt(exponentBits);
    this.infinityBits = this.signBit - this.minNormal;
    this.canonicalNan = this.infinityBits | (this.minNormal >> 1n);
    this.leastExponent = 2 - 2 ** (exponentBits - 1) - fractionBits;
  }

  zero(negative: boolean): bigint {
    return negative ? this.signBit : 0n;
  }

  infinity(negative: boolean): bigint {
    return this.zero(negative) | this.infinityBits;
  }

  unpack(bits: bigint): Value {
    const unsigned = bits & (this.signBit - 1n);
    const biased = Number(unsigned >> BigInt(this.fractionBits));
    const fraction = bits & (this.minNormal - 1n);
    return {
      kind: this.kindOf(unsigned),
      negative: unsigned !== bits,
      magnitude: biased === 0 ? fraction : fraction | this.minNormal,
      exponent: this.leastExponent + Math.max(biased - 1, 0),
    };
  }

  round(value: Exact, environment: Environment): bigint {
    const { negative } = value;
    const { rounding } = environment;
    if (value.magnitude === 0n) return this.zero(negative);
    const lastPlace = value.exponent + bitLength(value.magnitude) - 1 - this.fractionBits;
    const exponent = Math.max(lastPlace, this.leastExponent);
    const { units, inexact } = roundToUnit(value, exponent, rounding);
    // The leading one of `units` lands in the exponent field, which also handles a carry.
    const bits = (BigInt(exponent - this.leastExponent) << BigInt(this.fractionBits)) + units;
    if (bits >= this.infinityBits) {
      environment.flags |= Flag.overflow | Flag.inexact;
      const saturates =
        rounding === Rounding.towardZero || rounding === (negative ? Rounding.up : Rounding.down);
      return this.infinity(negative) - (saturates ? 1n : 0n);
    }
    if (inexact) {
      environment.flags |= Flag.inexact;
      if (this.isTiny(value, lastPlace, rounding)) environment.flags |= Flag.underflow;
    }
    return this.zero(negative) | bits;
  }

  /** RISC-V detects tininess after rounding, as if the exponent had no bound. */
  private isTiny(value: Exact, lastPlace: number, rounding: number): boolean {
    if (lastPlace >= this.leastExponent) return false;
    const carries = roundToUnit(value, lastPlace, rounding).units === this.minNormal << 1n;
    return lastPlace + (carries ? 1 : 0) < this.leastExponent;
  }

  private kindOf(unsigned: bigint): Value['kind'] {
    if (unsigned < this.infinityBits) return 'finite';
    if (unsigned === this.infinityBits) return 'infinite';
    return unsigned >= this.canonicalNan ? 'quiet-nan' : 'signalling-nan';
  }
}

export const binary32 = new Format(8, 23);
export const binary64 = new Format(11, 52);
