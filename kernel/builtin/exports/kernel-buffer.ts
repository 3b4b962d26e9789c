import type { Bytes } from '../../drivers/api/memory.js';
import { DriverBug } from '../modules/faults.js';
import { wrongArgument } from './kernel-calls.js';

/** What `kmalloc` gives: a window on guest RAM. */
export class KernelBuffer extends Uint8Array {
  /** The allocation that it is a part of. */
  declare origin: KernelBuffer | undefined;
  /** Where it was freed, once it has been. */
  declare freedAt: string | undefined;

  /** It would be all of the machine's memory, where a driver expects only its own bytes. */
  override get buffer(): never {
    throw new TypeError('memory from kmalloc has no .buffer; use its indexes, set() or subarray()');
  }

  override subarray(start?: number, end?: number): KernelBuffer {
    const part = super.subarray(start, end) as KernelBuffer;
    part.origin = this.origin ?? this;
    return part;
  }
}

/** The memory behind an argument, not a copy. */
export function bytesOf(value: Bytes): Buffer {
  if (!ArrayBuffer.isView(value)) wrongArgument('a typed array, such as a Uint8Array', value);
  if (!(value instanceof KernelBuffer))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  const { freedAt } = value.origin ?? value;
  if (freedAt) throw new DriverBug(`use after free: this memory was freed at ${freedAt}`);
  return Buffer.from(
    Reflect.get(Uint8Array.prototype, 'buffer', value),
    value.byteOffset,
    value.length,
  );
}

export const bytesOrText = (value: Bytes | string): Buffer =>
  typeof value === 'string' ? Buffer.from(value) : bytesOf(value);

/** The bytes before the first zero. */
export function untilZero(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

/** The first bytes of a buffer. In C, more than it has would be whatever lies behind it. */
export function first(length: number, bytes: Buffer): Buffer {
  if (length <= bytes.length) return bytes.subarray(0, length);
  throw new DriverBug(
    `buffer overflow: the length is ${length}, but the buffer has ${bytes.length} bytes`,
  );
}
