import type { CpuTimes, Guest, Nanoseconds } from '../../kernel/guest/index.js';
import type { ReadOutcome } from '../../kernel/user/reader.js';
import { type CpuLoad, NO_READS, type SessionState } from './state.js';

/** Enough intervals for the widest graph. */
const HISTORY_LENGTH = 200;

/** Keeps noise that the screen cannot show from making frames. */
function rounded(value: number, digits: number): number {
  return Number(value.toFixed(digits));
}

function loadBetween(before: CpuTimes, after: CpuTimes, history: readonly number[]): CpuLoad {
  const userTime = after.user - before.user;
  const kernelTime = after.kernel - before.kernel;
  const total = userTime + kernelTime + after.idle - before.idle || 1;
  return {
    user: rounded(userTime / total, 3),
    kernel: rounded(kernelTime / total, 3),
    online: after.online,
    history: [...history.slice(1 - HISTORY_LENGTH), rounded((userTime + kernelTime) / total, 3)],
  };
}

/** Turns a guest's running totals into the load and rates of each interval. */
export class LoadMeter {
  private times: CpuTimes[] = [];
  private guestTime: Nanoseconds = 0;
  private hostTime = 0;
  private counts = { ...NO_READS };

  constructor(private readonly guest: Guest) {
    this.restart();
  }

  count(outcome: ReadOutcome): void {
    this.counts[outcome]++;
  }

  /** Begins an interval now. */
  restart(): void {
    this.times = this.guest.cpuTimes();
    this.guestTime = this.guest.now();
    this.hostTime = performance.now();
    this.counts = { ...NO_READS };
  }

  /** Ends the interval and begins the next. Gives nothing if the guest has not run. */
  sample(cpus: readonly CpuLoad[]): Partial<SessionState> {
    const seconds = (this.guest.now() - this.guestTime) / 1e9;
    if (seconds <= 0) return {};
    const speed = rounded((seconds * 1000) / (performance.now() - this.hostTime), 2);
    const before = this.times;
    const { read, busy, failed } = this.counts;
    const perSecond = (count: number): number => Math.round(count / seconds);
    this.restart();
    return {
      cpus: this.times.map((after, hart) =>
        loadBetween(before[hart] ?? after, after, cpus[hart]?.history ?? []),
      ),
      rates: { read: perSecond(read), busy: perSecond(busy), failed: perSecond(failed) },
      speed,
    };
  }
}
