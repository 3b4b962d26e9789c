import { GuestError } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import type { ChildEnd } from '../system-calls.js';
import type { ProcessOwner } from './processes.js';

/** A program on its way through a guest process. It settles once that process has been reaped. */
export class GuestJob<Result = unknown> implements ProcessOwner {
  readonly result: Promise<Result>;
  /** Known once the process runs. It leads a process group with the same id. */
  pid: number | undefined;
  killed = false;
  settled = false;
  private outcome: { value: Result } | { error: unknown } | undefined;
  private resolve!: (value: Result) => void;
  private reject!: (error: unknown) => void;

  constructor(private readonly program: Program<Result>) {
    this.result = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    // Whoever starts a job in the background need not wait for it.
    this.result.catch(() => {});
  }

  *run(): Program<void> {
    if (this.killed) return;
    const value = yield* this.program;
    this.outcome ??= { value };
  }

  onError(error: unknown): void {
    this.outcome ??= { error };
  }

  settle({ signal, status }: ChildEnd): void {
    if (!this.outcome) {
      const how =
        signal === undefined ? `ended with status ${status}` : `was killed by signal ${signal}`;
      this.fail(
        new GuestError('killed', `Guest process ${this.pid} ${this.killed ? 'was killed' : how}`),
      );
    } else if ('value' in this.outcome) {
      this.settled = true;
      this.resolve(this.outcome.value);
    } else {
      this.fail(this.outcome.error);
    }
  }

  /** Settles without waiting for the process. */
  fail(error: unknown): void {
    this.settled = true;
    this.reject(error);
  }
}
