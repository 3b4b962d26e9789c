import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';

/** A slow driver still answers someone now and then, however long its queue is. */
const LONGEST_SILENCE: Nanoseconds = 0.5e9;
/** This limit catches a client that starves while others are served. */
const LONGEST_WAIT: Nanoseconds = 20e9;

/** Times the clients of a device, to tell when its answers are overdue. */
export class ResponseTimer {
  /** The clients that have no answer yet, oldest first. */
  private readonly waiting = new Set<{ since: Nanoseconds }>();
  private answeredAt: Nanoseconds = 0;

  constructor(private readonly now: () => Nanoseconds) {}

  get isOverdue(): boolean {
    const [oldest] = this.waiting;
    if (!oldest) return false;
    const waited = this.now() - oldest.since;
    return (
      waited > LONGEST_WAIT || Math.min(waited, this.now() - this.answeredAt) > LONGEST_SILENCE
    );
  }

  *time<Result>(client: Program<Result>): Program<Result> {
    const wait = { since: this.now() };
    this.waiting.add(wait);
    try {
      return yield* client;
    } finally {
      this.waiting.delete(wait);
      this.answeredAt = this.now();
    }
  }
}
