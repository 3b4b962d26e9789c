import type { Nanoseconds } from '../../kernel/guest/index.js';

/** Formats a count in at most seven characters. It is exact up to 999,999. */
export function formatCount(count: number): string {
  if (count >= 999.95e6) return `${(count / 1e9).toFixed(1)}G`;
  if (count >= 1e6) return `${(count / 1e6).toFixed(1)}M`;
  return String(count).replace(/(?<=\d)(?=\d{3}$)/, ',');
}

/** A value below 10 gets one decimal, and a larger one none. */
function twoDigits(value: number): string {
  return value < 9.95 ? value.toFixed(1) : value.toFixed(0);
}

export function formatDuration(time: Nanoseconds): string {
  if (time < 999.5) return `${Math.round(time)} ns`;
  if (time < 999.5e3) return `${twoDigits(time / 1e3)} µs`;
  if (time < 999.5e6) return `${twoDigits(time / 1e6)} ms`;
  return `${twoDigits(time / 1e9)} s`;
}

/** A share from 0 to 1, in per cent and without the sign. At most three characters. */
export function formatPercent(share: number): string {
  return share <= 0 ? '0' : twoDigits(share * 100);
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** A log line's time, as `dmesg` has it but to the millisecond. */
export function formatLogTime(time: Nanoseconds): string {
  return `[${(time / 1e9).toFixed(3).padStart(8)}]`;
}

/** The time is rounded up to 10 seconds, since it is an estimate. */
export function timeLeft(seconds: number): string {
  const rounded = Math.max(10, Math.ceil(seconds / 10) * 10);
  const parts = [
    rounded >= 60 && `${Math.floor(rounded / 60)} min`,
    rounded % 60 && `${rounded % 60} s`,
  ];
  return `about ${parts.filter(Boolean).join(' ')} left`;
}
