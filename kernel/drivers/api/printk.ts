/**
 * The kernel log, and formatting. Formats take `%d %i %u %x %X %o %c %s %%`, with C's flags, width,
 * precision and length letters. A template string does as well.
 */
import { inKernel } from './in-kernel.js';
import type { Bytes } from './memory.js';

/** For `%s`, bytes are text up to their first zero. */
export type FormatArgument = string | number | bigint | boolean | Bytes;

/** Levels, to put before the format of `printk`. */
export const KERN_EMERG = '\x010';
export const KERN_ALERT = '\x011';
export const KERN_CRIT = '\x012';
export const KERN_ERR = '\x013';
export const KERN_WARNING = '\x014';
export const KERN_NOTICE = '\x015';
export const KERN_INFO = '\x016';
export const KERN_DEBUG = '\x017';

type Print = (format: string, ...args: FormatArgument[]) => Promise<void>;

export const printk: Print = inKernel;
export const pr_alert: Print = inKernel;
export const pr_err: Print = inKernel;
export const pr_warn: Print = inKernel;
export const pr_notice: Print = inKernel;
export const pr_info: Print = inKernel;
export const pr_debug: Print = inKernel;

type Format = (
  buf: Bytes,
  size: number,
  format: string,
  ...args: FormatArgument[]
) => Promise<number>;

/** Writes at most `size` bytes, the last a zero. Gives the length that the whole text would have. */
export const snprintf: Format = inKernel;
/** Like `snprintf`, but gives the length that it wrote, without the zero. */
export const scnprintf: Format = inKernel;

/** Stops the driver with an oops if the condition holds. */
export const BUG_ON: (condition: unknown) => Promise<void> = inKernel;
/** Logs a warning with its line if the condition holds. Gives the condition. */
export const WARN_ON: (condition: unknown) => Promise<boolean> = inKernel;
