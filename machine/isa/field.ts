import type { Code } from '../wasm/code.js';
import { i32 } from '../wasm/operators.js';

/** A run of bits that keeps its order between the instruction and the value. */
interface Segment {
  readonly wordShift: number;
  readonly valueShift: number;
  readonly mask: number;
}

export interface FieldOptions {
  readonly signed?: boolean;
  /** Added to the bits: 8 for the short register numbers of compressed instructions. */
  readonly bias?: number;
  /** Whether the assembler turns a label into its distance from the instruction. */
  readonly relative?: boolean;
  /** What the assembler takes when the operand is left out. */
  readonly otherwise?: number;
}

/** An operand, and where its bits lie in an instruction. */
export class Field {
  /** The bits of the instruction that it takes. */
  readonly mask: number = 0;
  private readonly segments: Segment[] = [];
  private readonly signShift: number;

  /**
   * `layout` is written as in the manual: `{ 31: '12|10:5' }` says that, from bit 31 of the
   * instruction downwards, come bit 12 of the value and then its bits 10 to 5.
   */
  constructor(
    layout: Readonly<Record<number, string>>,
    readonly options: FieldOptions = {},
  ) {
    let topBit = 0;
    for (const [start, ranges] of Object.entries(layout)) {
      let wordShift = Number(start) + 1;
      for (const range of ranges.split('|')) {
        const [high = 0, low = high] = range.split(':').map(Number);
        const mask = 2 ** (high - low + 1) - 1;
        wordShift -= high - low + 1;
        this.segments.push({ wordShift, valueShift: low, mask });
        this.mask |= mask << wordShift;
        topBit = Math.max(topBit, high);
      }
    }
    this.signShift = options.signed ? 31 - topBit : 0;
  }

  decode(word: number): number {
    let value = 0;
    for (const { wordShift, valueShift, mask } of this.segments) {
      value |= ((word >>> wordShift) & mask) << valueShift;
    }
    return ((value << this.signShift) >> this.signShift) + (this.options.bias ?? 0);
  }

  /** Throws if the value does not fit. */
  encode(value: number): number {
    const bits = value - (this.options.bias ?? 0);
    let word = 0;
    for (const { wordShift, valueShift, mask } of this.segments) {
      word |= ((bits >>> valueShift) & mask) << wordShift;
    }
    if (this.decode(word) !== value) throw new RangeError(`${value} does not fit its operand`);
    return word;
  }

  /** `decode` as WebAssembly, for fields without a bias. */
  decodeCode(word: Code): Code {
    const value = this.segments
      .map(({ wordShift, valueShift, mask }) =>
        i32.shl(
          i32.and(i32.shrU(word, i32.const(wordShift)), i32.const(mask)),
          i32.const(valueShift + this.signShift),
        ),
      )
      .reduce((all, part) => i32.or(all, part));
    return this.signShift ? i32.shrS(value, i32.const(this.signShift)) : value;
  }
}
