import { DriverError, UserError } from '../../host/user-error.js';
import type { Budget } from './budget.js';

/** The error for a module file that breaks the rules of ELF or DWARF. */
export function damaged(reason: string): UserError {
  return new DriverError(`The module file is damaged: ${reason}. Build or copy it again.`);
}

/** Longer than any name in a C program, and short enough to keep a damaged table cheap. */
const MAX_STRING_BYTES = 4096;
const MAX_LEB128_BYTES = 19;
/** What it costs to make a string, however short. */
const STRING_STEPS = 16;

const utf8 = new TextDecoder();

/**
 * A little-endian cursor that never reads outside its bytes. Values above 2^53 are rounded, which
 * no offset, size or address in a module comes near.
 */
export class ByteReader {
  /** `what` names the bytes in errors. The budget is charged for what is read. */
  constructor(
    private readonly data: Uint8Array,
    private readonly what: string,
    public offset = 0,
    private readonly budget?: Budget,
  ) {}

  get atEnd(): boolean {
    return this.offset >= this.data.length;
  }

  /** Moves past `length` bytes, and returns where they start. */
  skip(length: number): number {
    const start = this.offset;
    if (!(start >= 0 && length >= 0 && start + length <= this.data.length)) {
      throw damaged(`${this.what} is cut short`);
    }
    this.budget?.step(1);
    this.offset += length;
    return start;
  }

  bytes(length: number): Uint8Array {
    return this.data.subarray(this.skip(length), this.offset);
  }

  /** A reader of the next `length` bytes alone. */
  part(length: number): ByteReader {
    return new ByteReader(this.bytes(length), this.what, 0, this.budget);
  }

  u8(): number {
    return this.data[this.skip(1)]!;
  }

  unsigned(size: number): number {
    const start = this.skip(size);
    let value = 0;
    for (let at = start + size - 1; at >= start; at--) value = value * 256 + this.data[at]!;
    return value;
  }

  i64(): number {
    return this.unsigned(4) + (this.unsigned(4) | 0) * 2 ** 32;
  }

  uleb128(): number {
    let value = 0;
    for (let count = 0, scale = 1; count < MAX_LEB128_BYTES; count++, scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw damaged(`${this.what} holds an endless number`);
  }

  sleb128(): number {
    const start = this.offset;
    const value = this.uleb128();
    const negative = this.data[this.offset - 1]! & 0x40;
    return negative ? value - 128 ** (this.offset - start) : value;
  }

  /** A string that ends in a zero byte. */
  string(): string {
    const length = this.data.subarray(this.offset, this.offset + MAX_STRING_BYTES).indexOf(0);
    if (length < 0) throw damaged(`${this.what} holds an endless name`);
    this.budget?.step(STRING_STEPS + length);
    return utf8.decode(this.bytes(length + 1).subarray(0, length));
  }
}
