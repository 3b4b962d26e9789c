import type { ExternalCall } from '../elf/module-file.js';
import { type LockFunction, lockFunction } from './lock-functions.js';

const FREES = /^(k|v|kv)free(_sensitive)?$|^free_pages(_exact)?$/;
/** Functions that keep their first argument consistent by locks of the kernel's own. */
const SYNCHRONISING =
  /wake|wait|complet|timer|_work|refcount|module_(get|put)|^(mutex|ida|xa|kobject|srcu)_|^_+(srcu|ratelimit)/;

/** What a call into the kernel means for a schedule. Any other call stands for its accesses. */
export interface Callee {
  readonly tail: boolean;
  readonly lock?: LockFunction;
  readonly frees: boolean;
  readonly synchronises: boolean;
  /** With Zbb, these string functions load whole words, and so also bytes beside their strings. */
  readonly readsWords: boolean;
}

export const calleeOf = ({ symbol, tail }: ExternalCall): Callee => ({
  tail,
  lock: lockFunction(symbol),
  frees: FREES.test(symbol),
  synchronises: SYNCHRONISING.test(symbol),
  readsWords: /^str(len|n?cmp)$/.test(symbol),
});
