import type { Bytes } from '../../drivers/api/memory.js';
import type { DriverCall } from '../modules/driver-call.js';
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

/** The memory behind a typed array, not a copy. */
export function bytesOf(value: Bytes): Buffer {
  if (!ArrayBuffer.isView(value)) wrongArgument('a typed array, such as a Uint8Array', value);
  if (!(value instanceof KernelBuffer))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  return Buffer.from(
    Reflect.get(Uint8Array.prototype, 'buffer', value),
    value.byteOffset,
    value.length,
  );
}

/** The bytes before the first zero. */
export function untilZero(bytes: Buffer): Buffer {
  const end = bytes.indexOf(0);
  return end < 0 ? bytes : bytes.subarray(0, end);
}

/**
 * The bytes of an argument of a kernel function, or the first `length` of them. Freed memory or too great
 * a length is a crash, unless a sanitizer reports it and lets the driver go on with what there is.
 */
export function bytesPassed({ module }: DriverCall, value: Bytes, length?: number): Buffer {
  const bytes = bytesOf(value);
  const freedAt = value instanceof KernelBuffer && (value.origin ?? value).freedAt;
  if (module.sanitizer) module.sanitizer.passed(value, length);
  else if (freedAt) throw new DriverBug(`use after free: this memory was freed at ${freedAt}`);
  else if (length !== undefined && length > bytes.length) {
    throw new DriverBug(
      `buffer overflow: the length is ${length}, but the buffer has ${bytes.length} bytes`,
    );
  }
  return bytes.subarray(0, length);
}

export const bytesOrText = (call: DriverCall, value: Bytes | string, length?: number): Buffer =>
  bytesPassed(call, typeof value === 'string' ? Buffer.from(value) : value, length);
