/** What a driver can do wrong in a running kernel, in the same words for both kernels. */
import path from 'node:path';
import type { CallSite, SourceLine } from './driver.js';

const FATAL_KINDS = ['oops', 'panic', 'deadlock', 'hang', 'out-of-memory'] as const;

/** After one of these, the guest cannot be trusted until it is restored. */
export type FatalKind = (typeof FATAL_KINDS)[number];

/** The driver runs on after any that is not fatal, so those never change a score. */
export type FaultKind =
  | FatalKind
  | 'warning'
  | 'overrun'
  | 'use-after-free'
  | 'uninitialised'
  | 'leak'
  | 'rcu'
  | 'lock-order';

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
  /** Other places that take part, each with its role, such as `allocated` or `freed`. */
  readonly related?: readonly { readonly role: string; readonly site: CallSite }[];
  /** Set where one of the kernel's own checkers, such as KASAN, has found a kind that our probes find too. */
  readonly isKernelReport?: true;
}

/** A fault that makes every pending `run` reject. */
export type FatalFault = Fault & { readonly kind: FatalKind };

export const isFatal = (fault: Fault): fault is FatalFault =>
  FATAL_KINDS.some((kind) => kind === fault.kind);

/** Whether the driver runs on, although it has damaged the kernel or is about to. A later crash may follow from it. */
export const isMemoryError = ({ kind }: Fault): boolean =>
  kind === 'overrun' || kind === 'use-after-free' || kind === 'leak';

/** Something that a module took from the kernel and did not give back. */
export interface Leak {
  /** The kernel may still call a `callback`, such as a timer, so the guest then has to be restored. */
  readonly kind:
    'memory' | 'device numbers' | 'cdev' | 'class' | 'node' | 'thread' | 'callback' | 'other';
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
