/** The usual causes of a wrong value, as far as the value or the driver's source gives them away. */
import { type Facts, isNear, minutesOf, type FactRange } from './facts.js';

/** The end of a sentence, if there is a cause to name. */
type Cause = string | false | undefined;

/** The rates at which Linux can be built to tick. Milliseconds are the last. */
const TICK_RATES = [100, 250, 300, 1000];
/** Linux starts `jiffies` five minutes before it wraps around in 32 bits, to show up careless code. */
const JIFFIES_HEAD_START = 300;

/** By how many of them a megabyte has. */
const MEMORY_UNITS: readonly (readonly [perMegabyte: number, hint: string])[] = [
  [2 ** 20, 'those figures are bytes'],
  [1024, 'those figures are kB'],
  [256, 'those figures are pages'],
  [1.048576, 'a MB has 1024 × 1024 bytes here, not a million'],
  [1 / 4, 'si_meminfo() counts pages, not kB, so multiply by mem_unit first'],
  [1 / 4096, 'si_meminfo() counts pages, not bytes, so multiply by mem_unit first'],
];

/** By how many of them a second has. */
const TIME_UNITS: readonly (readonly [perSecond: number, unit: string])[] = [
  [1, 'seconds'],
  ...TICK_RATES.slice(0, -1).map((rate) => [rate, 'jiffies'] as const),
  [1e3, 'milliseconds'],
  [1e6, 'microseconds'],
  [1e9, 'nanoseconds'],
];

const USE_BOOT_TIME = 'use ktime_get_boottime_seconds()';

/** Only `sysinfo()` fills all of `struct sysinfo`, and a module cannot call that. */
function unfilledMember(member: string, source: string): Cause {
  const uses = (pattern: string): boolean =>
    new RegExp(`(\\.|->)\\s*${member}\\b${pattern}`).test(source);
  return (
    /\bsi_meminfo\b/.test(source) &&
    uses('') &&
    !uses('\\s*(\\+\\+|\\+?=(?!=))') &&
    `si_meminfo() never fills the member ${member} of struct sysinfo`
  );
}

export function causeOfUptime(value: string, facts: FactRange, source: string): Cause {
  const figure = parseFloat(value);
  const unfilled = unfilledMember('uptime', source);
  if (unfilled) return `${unfilled}; ${USE_BOOT_TIME}`;
  /** Whether the figure is this clock, in minutes or in seconds. */
  const isClock = (seconds: (of: Facts) => number): boolean =>
    [60, 1].some((unit) => isNear(figure * unit, facts, seconds, unit + 1));
  if (isClock(({ epochSeconds }) => epochSeconds)) {
    return `that is the wall clock, which counts from 1970; ${USE_BOOT_TIME}`;
  }
  const firstJiffies = [0, ...TICK_RATES.map((rate) => 2 ** 32 / rate)];
  const isJiffies = (first: number): boolean =>
    isClock(({ uptimeSeconds }) => first - JIFFIES_HEAD_START + uptimeSeconds);
  if (figure !== 0 && firstJiffies.some(isJiffies)) {
    return `jiffies do not start at 0, so subtract INITIAL_JIFFIES or ${USE_BOOT_TIME}`;
  }
  if (figure === 0) return 'a constant, a value taken only once, or one in hours stays at 0';
  if (minutesOf(facts[1].uptimeSeconds) % 60 === figure) return 'the hours are missing from it';
  // Soon after boot, a wide slack would make any two units look alike.
  const isUnit = (rate: number): boolean =>
    isNear(figure / rate, facts, ({ uptimeSeconds }) => uptimeSeconds, Math.max(0.02, 1 / rate));
  const [, unit] = TIME_UNITS.find(([rate]) => isUnit(rate)) ?? [];
  const [, undivided] = TIME_UNITS.slice(1).find(([rate]) => isUnit(rate / 60)) ?? [];
  if (unit) return `that figure is ${unit}, not minutes`;
  return undivided && `that is ${undivided} divided by 60, not seconds`;
}

export function causeOfMemory(value: string, facts: FactRange): Cause {
  const [free = NaN, total = NaN] = value.match(/\d+(?:\.\d+)?/g)?.map(Number) ?? [];
  const isTotal = (figure: number, perMegabyte = 1): boolean =>
    isNear(
      figure,
      facts,
      ({ megabytes }) => megabytes.total * perMegabyte,
      Math.max(1, perMegabyte),
    );
  if (isTotal(total)) {
    const used = ({ megabytes }: Facts): number => megabytes.total - megabytes.free;
    return isNear(free, facts, used, total / 100) && 'that is used memory, not free';
  }
  if (isTotal(free)) return 'free memory comes first, then the total';
  if (/GB|GiB/i.test(value)) return 'give both figures in MB';
  return MEMORY_UNITS.find(([perMegabyte]) => isTotal(total, perMegabyte))?.[1];
}

export function causeOfProcesses(value: string, [{ processes }]: FactRange, source: string): Cause {
  const unfilled = unfilledMember('procs', source);
  if (unfilled) return `${unfilled}; count with for_each_process()`;
  const share = parseInt(value) / processes;
  if (share > 1) return 'a process counts once, however many threads it has';
  return share > 0 && share < 0.5 && 'every process counts, sleeping ones and kernel threads too';
}
