/**
 * Guest programs are generators that run on the host and drive a real guest process. Each request
 * that one yields is carried out by that process, on a guest CPU, through the kernel's system-call
 * entry, so programs behave the same on every kernel.
 */

/** Room in the process's memory for a system call to fill. */
export interface OutputBuffer {
  readonly outputLength: number;
}

/**
 * An argument of a system call. Numbers are passed as they are. Everything else is laid out in the
 * process's memory and passed by address: a string with a closing NUL, a list of strings as a
 * NULL-terminated vector, bytes unchanged.
 */
export type Argument = number | bigint | string | readonly string[] | Uint8Array | OutputBuffer;

/** The most bytes that the arguments of one system call may take together. */
export const MAX_ARGUMENT_BYTES = 1 << 20;

export interface SystemCall {
  readonly number: number;
  readonly args: readonly Argument[];
  /** For `clone`: the program that the child runs. The child exits when it returns. */
  readonly child?: Program<number | void>;
}

export interface SystemCallResult {
  /** What the kernel returned: a negated errno value on failure. */
  readonly value: number;
  /** The whole content of each `OutputBuffer` argument after the call, in order. */
  readonly outputs: readonly Uint8Array[];
}

export type Program<Result> = Generator<SystemCall, Result, SystemCallResult>;
