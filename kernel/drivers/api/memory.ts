/** Kernel memory, and copies to and from a process. */
import { inKernel } from './in-kernel.js';

/** C's pointer to one variable, through which a function gives back a value. */
export interface Pointer<Value> {
  value: Value;
}

/** An address in the calling process: C's `char __user *`. Only the functions below can follow it. */
export type UserPointer = number;

/** Any typed array, such as `new Uint8Array(64)`, `new Int32Array(1)` or what `kmalloc` gives. */
export type Bytes = ArrayBufferView;

export const PAGE_SIZE = 4096;
/** The allocation may sleep. */
export const GFP_KERNEL = 0xcc0;
/** The allocation never sleeps, so it may be made under a spinlock. */
export const GFP_ATOMIC = 0x820;

/** Takes up to 4 MB of the guest's RAM, with whatever it held before. Gives null if it cannot. */
export const kmalloc: (size: number, flags: number) => Promise<Uint8Array | null> = inKernel;
/** Like `kmalloc`, filled with zeros. */
export const kzalloc: (size: number, flags: number) => Promise<Uint8Array | null> = inKernel;
/** Gives back what `kmalloc` or `kzalloc` gave. Null is allowed. */
export const kfree: (memory: Uint8Array | null | undefined) => Promise<void> = inKernel;

/** Gives the number of bytes that could **not** be copied, so 0 is success. A string is UTF-8. */
export const copy_to_user: (to: UserPointer, from: Bytes | string, n: number) => Promise<number> =
  inKernel;
/** Gives the number of bytes that could **not** be copied, and fills those with zeros. */
export const copy_from_user: (to: Bytes, from: UserPointer, n: number) => Promise<number> =
  inKernel;
/** Reads one 4-byte int. Gives 0 or `-EFAULT`. */
export const get_user: (to: Pointer<number>, from: UserPointer) => Promise<number> = inKernel;
/** Writes one 4-byte int. Gives 0 or `-EFAULT`. */
export const put_user: (value: number, to: UserPointer) => Promise<number> = inKernel;

/**
 * Serves a `read` from the first `available` bytes of `from`. Copies at most `count` bytes and
 * advances `pos`. Gives the number copied, 0 at the end, or a negated error number.
 */
export const simple_read_from_buffer: (
  to: UserPointer,
  count: number,
  pos: Pointer<number>,
  from: Bytes | string,
  available: number,
) => Promise<number> = inKernel;

/** The number of bytes before the first zero. A string is counted as UTF-8. */
export const strlen: (text: Bytes | string) => Promise<number> = inKernel;
