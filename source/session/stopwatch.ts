import type { Guest, Nanoseconds } from '../../kernel/guest.js';

/** How much slower than the clock a guest may be before a wait is cut short. */
const SLOWDOWN = 2;
const LEAST_SHARE = 1 / 5;

/** Times a wait for the guest. */
export class Stopwatch {
  readonly #guestStart: Nanoseconds;
  readonly #hostStart = performance.now();

  constructor(private readonly guest: Guest) {
    this.#guestStart = guest.now();
  }

  get elapsed(): Nanoseconds {
    return this.guest.now() - this.#guestStart;
  }

  /** CPUs that spin slow guest time down, so a long wait on the host's clock counts too. */
  isPast(limit: Nanoseconds): boolean {
    const hostElapsed = (performance.now() - this.#hostStart) * 1e6;
    return this.elapsed > (hostElapsed > SLOWDOWN * limit ? LEAST_SHARE * limit : limit);
  }
}
