/** The counts of a lock, or of one place that takes it. */
import type { CallSite } from '../guest/driver.js';
import type { Durations, LockCounts, LockSite, Nanoseconds } from '../guest/index.js';

type Mutable<Value> = { -readonly [Key in keyof Value]: Value[Key] };

export class Tally implements LockCounts {
  taken = 0;
  contended = 0;
  readonly wait: Mutable<Durations> = { count: 0, total: 0, max: 0 };
  readonly hold: Mutable<Durations> = { count: 0, total: 0, max: 0 };

  copy(): LockCounts {
    return {
      taken: this.taken,
      contended: this.contended,
      wait: { ...this.wait },
      hold: { ...this.hold },
    };
  }
}

/** Harts' clocks differ by a little, so an interval that changes harts can come out below zero. */
export function record(durations: Mutable<Durations>, time: Nanoseconds): void {
  durations.count++;
  durations.total += Math.max(time, 0);
  durations.max = Math.max(durations.max, time);
}

const sumOf = (a: Durations, b: Durations): Durations => ({
  count: a.count + b.count,
  total: a.total + b.total,
  max: Math.max(a.max, b.max),
});

/** Adds up the sites of one line, such as the copies of a function that was inlined. */
export function byLine(sites: ReadonlyMap<CallSite, Tally>): LockSite[] {
  const lines = new Map<string, LockSite>();
  for (const [{ function: name, at }, tally] of sites) {
    const key = `${name}:${at?.line}`;
    const before = lines.get(key) ?? new Tally();
    lines.set(key, {
      function: name,
      at,
      taken: before.taken + tally.taken,
      contended: before.contended + tally.contended,
      wait: sumOf(before.wait, tally.wait),
      hold: sumOf(before.hold, tally.hold),
    });
  }
  return [...lines.values()];
}
