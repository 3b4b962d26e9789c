/**
 * Limits that need neither root nor cgroups. The kernel holds each process to them, and the sums
 * over all processes are measured from outside.
 */
import { lstatSync, opendirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { attempt } from '../files.js';
import { DriverError } from '../user-error.js';

export interface SandboxLimits {
  /** By the wall clock. */
  readonly seconds: number;
  /** What one process may allocate, and what all together may have resident. */
  readonly memoryMegabytes: number;
  /** For one file, and for the writable folders together. */
  readonly diskMegabytes: number;
  /** Files and folders in the writable folders. */
  readonly files: number;
  /** Threads count too. */
  readonly processes: number;
}

export const DEFAULT_LIMITS: SandboxLimits = {
  seconds: 120,
  memoryMegabytes: 2048,
  diskMegabytes: 256,
  files: 10_000,
  processes: 256,
};

const EXCESS: Record<keyof SandboxLimits, (limit: number) => string> = {
  seconds: (limit) => `it still ran after ${limit} s`,
  memoryMegabytes: (limit) => `it needed more than ${limit} MB of memory`,
  diskMegabytes: (limit) => `it wrote more than ${limit} MB`,
  files: (limit) => `it made more than ${limit} files`,
  processes: (limit) => `it started more than ${limit} processes`,
};

/** A program was stopped at a limit. The message is a clause: "it still ran after 120 s". */
export class LimitError extends DriverError {
  constructor(
    readonly limit: keyof SandboxLimits,
    limits: SandboxLimits,
  ) {
    super(EXCESS[limit](limits[limit]));
  }
}

/** Gives the work a signal that is also aborted at the time limit, and then rejects with a `LimitError`. */
export async function withTimeLimit<Result>(
  limits: SandboxLimits,
  signal: AbortSignal | undefined,
  work: (stop: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const timeout = AbortSignal.timeout(limits.seconds * 1000);
  return work(AbortSignal.any([signal ?? timeout, timeout])).catch((error: unknown) => {
    throw timeout.aborted && error === timeout.reason ? new LimitError('seconds', limits) : error;
  });
}

/** Before Linux 5.14, as outside a sandbox, the limit on processes would count all of the user's, not the sandbox's. */
function countsProcessesByNamespace(): boolean {
  const [major = 0, minor = 0] = os.release().split('.').map(parseFloat);
  return major > 5 || (major === 5 && minor >= 14);
}

/** Shell commands that set the limits of each process. One that is already lower stays. */
export function ulimitCommands(limits: SandboxLimits, inSandbox = true): string {
  // Above the measured limit, so that an excess is seen and named, not just a failed fork.
  const processes = 2 * limits.processes;
  const commands = [
    'ulimit -c 0',
    'ulimit -n 1024',
    `ulimit -d ${limits.memoryMegabytes << 10}`,
    `ulimit -f ${limits.diskMegabytes << 11}`,
    // Shells differ in the letter.
    ...(inSandbox && countsProcessesByNamespace()
      ? [`ulimit -u ${processes} || ulimit -p ${processes}`]
      : []),
  ];
  return `{ ${commands.join('; ')}; } 2>/dev/null`;
}

type Usage = Partial<Record<keyof SandboxLimits, number>>;

/** Reads the sandbox's own /proc, which lists just its processes. One may end while it is read. */
function processUsage(firstPid: number): Usage {
  const proc = `/proc/${firstPid}/root/proc`;
  const usage = { processes: 0, memoryMegabytes: 0 };
  attempt(() => {
    const isSetUp = statSync(proc).dev !== statSync('/proc').dev;
    for (const pid of isSetUp ? readdirSync(proc).filter(Number) : []) {
      attempt(() => {
        const status = readFileSync(`${proc}/${pid}/status`, 'latin1');
        const field = (name: string): number =>
          Number(new RegExp(`^${name}:\\s*(\\d+)`, 'm').exec(status)?.[1] ?? 0);
        usage.processes += field('Threads');
        usage.memoryMegabytes += (field('RssAnon') + field('RssShmem') + field('VmSwap')) / 1024;
      });
    }
  });
  return usage;
}

/** Follows no link, and stops counting once there are too many files. */
function diskUsage(writable: readonly string[], maxFiles: number): Usage {
  const usage = { files: 0, diskMegabytes: 0 };
  const folders = [...writable];
  for (const folder of folders) {
    try {
      const entries = opendirSync(folder);
      for (let entry; usage.files <= maxFiles && (entry = entries.readSync()); usage.files++) {
        const file = path.join(folder, entry.name);
        if (entry.isDirectory()) folders.push(file);
        else attempt(() => (usage.diskMegabytes += lstatSync(file).size / 2 ** 20));
      }
      entries.closeSync();
    } catch (error) {
      // A folder that cannot be read might hold any number of files.
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'EACCES' || code === 'ENAMETOOLONG') usage.files = Infinity;
    }
  }
  return usage;
}

/** The first limit that a sandbox is beyond. `firstPid` is the host's number for its process 1. */
export function exceededLimit(
  limits: SandboxLimits,
  writable: readonly string[],
  firstPid?: number,
): keyof SandboxLimits | undefined {
  const usage = { ...(firstPid && processUsage(firstPid)), ...diskUsage(writable, limits.files) };
  const names = Object.keys(usage) as (keyof SandboxLimits)[];
  return names.find((name) => usage[name]! > limits[name]);
}
