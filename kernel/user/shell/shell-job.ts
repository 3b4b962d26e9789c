import type { Guest, Job, Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { SIGINT, SIGKILL } from '../abi.js';
import { attempt, getpid, kill, sleep } from '../system-calls.js';

/** How long a job gets to end after each signal. */
const GRACE: Nanoseconds = 1e9;
const POLL: Nanoseconds = 10e6;

/** A pipeline that runs without a time limit. Its processes form a group. */
export class ShellJob {
  /** Rejects with a `GuestError` if the first process is killed, or the guest stops. */
  readonly status: Promise<number>;
  private readonly job: Job<number>;
  private group: number | undefined;
  private hasSettled = false;

  constructor(
    private readonly guest: Guest,
    program: Program<number>,
    /** The command line, for `jobs`. */
    readonly text: string,
  ) {
    this.job = guest.start(this.lead(program));
    this.status = this.job.result;
    const settle = (): void => void (this.hasSettled = true);
    this.status.then(settle, settle);
  }

  /** For another guest process: signals the whole group. */
  *signal(signal: number): Program<void> {
    while (this.group === undefined && !this.hasSettled) yield* sleep(POLL);
    if (this.group !== undefined) yield* kill(-this.group, signal);
  }

  /** Sends SIGKILL, and does not wait. */
  kill(): void {
    this.job.kill();
  }

  /**
   * Sends these signals in turn, until no process is left. Returns false if one outlives them all,
   * which it does by sleeping uninterruptibly or spinning in the kernel.
   */
  stop(signals: readonly number[] = [SIGINT, SIGKILL]): Promise<boolean> {
    // A guest that has stopped, or gone back to a checkpoint, has none of the processes either.
    return this.guest.start(this.escalate(signals)).result.catch(() => true);
  }

  private *lead(program: Program<number>): Program<number> {
    this.group = yield* getpid();
    return yield* program;
  }

  private *escalate(signals: readonly number[]): Program<boolean> {
    for (const signal of signals) {
      yield* attempt(this.signal(signal));
      for (let waited = 0; waited < GRACE; waited += POLL) {
        if (this.group === undefined || (yield* attempt(this.signal(0)))) return true;
        yield* sleep(POLL);
      }
    }
    return false;
  }
}
