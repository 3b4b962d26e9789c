/** What a driver can do wrong in a running kernel, in the same words for both kernels. */
import path from 'node:path';
import type { CallSite, SourceLine } from './driver.js';

/** After any but a `warning`, the guest cannot be trusted until it is restored. */
export type FaultKind = 'oops' | 'panic' | 'deadlock' | 'hang' | 'out-of-memory' | 'warning';

/** One task that waits for a lock, and the task that has it. */
export interface LockWait {
  readonly lock: string;
  readonly waiter: { readonly pid: number; readonly site: CallSite };
  /** Absent for a semaphore that nobody has taken. */
  readonly holder?: { readonly pid: number; readonly site: CallSite };
}

export interface Fault {
  readonly kind: FaultKind;
  /** One line, which starts with the kind of fault. It may quote the driver's own text. */
  readonly message: string;
  /** The driver's calls, the innermost first. Empty if its code was not running. */
  readonly backtrace: readonly CallSite[];
  /** The waits of a deadlock, each for the next one's task. It ends early at a lock never released. */
  readonly cycle?: readonly LockWait[];
}

/** A fault that makes every pending `run` reject. */
export type FatalFault = Fault & { readonly kind: Exclude<FaultKind, 'warning'> };

export const isFatal = (fault: Fault): fault is FatalFault => fault.kind !== 'warning';

/** Something that a module took from the kernel and did not give back. */
export interface Leak {
  readonly kind: 'memory' | 'device numbers' | 'cdev' | 'class' | 'node' | 'thread' | 'other';
  /** Such as `3072 bytes in 3 allocations` or `/dev/kfetch`. */
  readonly description: string;
  /** Where it was taken. */
  readonly site: CallSite;
}

/** The innermost line of the user's source that a fault passes through. */
export const lineOf = ({ backtrace }: Fault): SourceLine | undefined =>
  backtrace.find(({ at }) => at)?.at;

/** Such as `kfetch_mod.c:12`, or the function where the line is unknown. */
export const placeOf = ({ at, function: name }: CallSite): string =>
  at ? `${path.basename(at.file)}:${at.line}` : `${name}()`;
