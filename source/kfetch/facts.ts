/** The facts that a driver's values are held against, from the guest's own /proc and /sys. */
import type { Program } from '../../kernel/guest/program.js';
import { CLOCK_REALTIME } from '../../kernel/user/abi.js';
import { listFolder } from '../../kernel/user/files.js';
import { clockTime, readFile, uname } from '../../kernel/user/system-calls.js';

export const CPU_FOLDER = '/sys/devices/system/cpu';

export interface Facts {
  readonly hostname: string;
  readonly release: string;
  readonly cpus: Readonly<Record<'online' | 'present' | 'possible', number>>;
  readonly megabytes: Readonly<Record<'total' | 'free' | 'available', number>>;
  readonly processes: number;
  readonly uptimeSeconds: number;
  /** The wall clock, which counts from 1970. */
  readonly epochSeconds: number;
}

/** Some facts move, so they are read on both sides of the reads that are judged by them. */
export type FactRange = readonly [before: Facts, after: Facts];

/** Whether a figure lies between what a fact was before and after, give or take the slack. */
export function isNear(
  figure: number,
  facts: FactRange,
  fact: (of: Facts) => number,
  slack: number,
): boolean {
  const ends = facts.map(fact);
  return figure >= Math.min(...ends) - slack && figure <= Math.max(...ends) + slack;
}

export const minutesOf = (seconds: number): number => Math.max(0, Math.floor(seconds / 60));

/** The files hold lists such as `0-1,3`. */
function* countCpus(state: string): Program<number> {
  const runs = String(yield* readFile(`${CPU_FOLDER}/${state}`)).matchAll(/(\d+)(?:-(\d+))?/g);
  return [...runs].reduce(
    (sum, [, first, last = first]) => sum + Number(last) - Number(first) + 1,
    0,
  );
}

export function* readFacts(): Program<Facts> {
  const { nodename, release } = yield* uname();
  const meminfo = String(yield* readFile('/proc/meminfo'));
  const megabytes = (name: string): number =>
    Number(new RegExp(`^${name}: *(\\d+) kB`, 'm').exec(meminfo)?.[1]) / 1024;
  return {
    hostname: nodename,
    release,
    cpus: {
      online: yield* countCpus('online'),
      present: yield* countCpus('present'),
      possible: yield* countCpus('possible'),
    },
    megabytes: {
      total: megabytes('MemTotal'),
      free: megabytes('MemFree'),
      available: megabytes('MemAvailable'),
    },
    processes: (yield* listFolder('/proc')).filter((name) => /^\d+$/.test(name)).length,
    uptimeSeconds: parseFloat(String(yield* readFile('/proc/uptime'))),
    epochSeconds: (yield* clockTime(CLOCK_REALTIME)) / 1e9,
  };
}
