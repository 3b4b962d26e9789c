/** How kernel code is written: as generators, which a CPU resumes step by step. */
import { Errno, type ErrorName, strerror } from '../user/errno.js';

/**
 * Kernel code yields the cycles that it has just used, or `SWITCH`. Other CPUs run only at a yield,
 * so what lies between two yields is atomic, and the kernel's own tables need no locks.
 */
export type Work<Result = void> = Generator<number, Result, void>;

/** Gives up the CPU. The task goes on when it is next chosen. */
export const SWITCH = -1;

/** Ends the system call with this error number. */
export class KernelError extends Error {
  constructor(readonly errno: number) {
    super(strerror(errno));
  }
}

export function fail(name: ErrorName): never {
  throw new KernelError(Errno[name]);
}

/** The result of work that may fail, as C gives it: a negated error number on failure. */
export function* statusOf(start: () => number | Work<number>): Work<number> {
  try {
    const result = start();
    return typeof result === 'number' ? result : yield* result;
  } catch (error) {
    if (error instanceof KernelError) return -error.errno;
    throw error;
  }
}
