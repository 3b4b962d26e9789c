/** The steps of which a trial of an error path is made. Each notes the symptoms that it can see. */
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Nanoseconds } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { DriverError } from '../../../kernel/host/user-error.js';
import { O_NONBLOCK, S_IFCHR } from '../../../kernel/user/abi.js';
import { mknod, readText, stat } from '../../../kernel/user/files.js';
import { loadedModules } from '../../../kernel/user/modules.js';
import {
  attempt,
  kill,
  sleep,
  SystemCallError,
  withFile,
} from '../../../kernel/user/system-calls.js';
import { keyOfCall, type Step, type Trial } from './error-trial.js';
import { accessOf, type DriverFile } from './files.js';
import type { Operation } from './operations.js';

/** Deferred probes run from a work queue, after `insmod` has returned. */
const LATE_PROBES: Nanoseconds = 50e6;

/** Whether the kernel did as it was asked. A crash is no refusal, so it still rejects. */
const isAccepted = (request: Promise<void>): Promise<boolean> =>
  request.then(
    () => true,
    (error: unknown) => {
      if (error instanceof DriverError) return false;
      throw error;
    },
  );

async function noteLeaks({ guest, symptoms }: Trial, occasion: string): Promise<void> {
  for (const leak of await guest.leaks()) symptoms.push({ kind: 'leak', leak, occasion });
}

export class Insmod implements Step {
  readonly occasion = 'during insmod';
  /**
   * The keys of the calls whose failure the init function can report. Once it has registered a driver,
   * calls may be those of a probe function, whose failure rightly leaves the module loaded.
   */
  readonly ownCalls = new Set<string>();

  constructor(private readonly module: ModuleImage) {}

  async take(trial: Trial): Promise<boolean> {
    const { guest } = trial;
    const isLoaded = await trial.withFailure(async () => {
      if (!(await isAccepted(guest.load(this.module)))) return false;
      for (const { call } of trial.failing ? [] : trial.lastTurns.values()) {
        this.ownCalls.add(keyOfCall(call));
        if (call.function.includes('driver')) break;
      }
      await guest.run(sleep(LATE_PROBES));
      return true;
    });
    if (!isLoaded) await noteLeaks(trial, 'after the failed insmod');
    return isLoaded;
  }
}

/** A node in /dev, or a major for which the check has to make one. */
export interface Device {
  readonly file: DriverFile;
  /** For a major: its name in /proc/devices, since its number may differ from load to load. */
  readonly major?: { readonly name: string; readonly minor: number };
}

function* majors(): Program<{ number: number; name: string }[]> {
  const [table = ''] = (yield* readText('/proc/devices')).split('Block devices:');
  return [...table.matchAll(/(\d+) (.+)/g)].map((row) => ({ number: +row[1]!, name: row[2]! }));
}

/** Files of /proc, sysfs and debugfs are not among them, since a driver may rightly do without those. */
export function* devicesAmong(files: readonly DriverFile[]): Program<Device[]> {
  const devices: Device[] = files.flatMap((file) => (file.role === 'node' ? { file } : []));
  for (const file of files.filter(({ role }) => role === 'major')) {
    const status = yield* attempt(stat(file.path));
    if (status instanceof SystemCallError) continue;
    const name = (yield* majors()).find(({ number }) => number === status.major)?.name;
    if (name) devices.push({ file, major: { name, minor: status.minor } });
  }
  return devices;
}

function* isMissing({ file, major }: Device): Program<boolean> {
  const row = major && (yield* majors()).find(({ name }) => name === major.name);
  if (row) yield* attempt(mknod(file.path, S_IFCHR | 0o600, row.number, major.minor));
  const error = yield* attempt(withFile(file.path, accessOf(file) | O_NONBLOCK, function* () {}));
  return error instanceof SystemCallError && (error.code === 'ENOENT' || error.code === 'ENXIO');
}

export const openDevice = (device: Device, { ownCalls }: Insmod): Step => ({
  occasion: `while ${device.file.path} was opened`,
  async take({ guest, failing, symptoms }) {
    const isExcused = failing && !ownCalls.has(keyOfCall(failing.call));
    if ((await guest.run(isMissing(device))) && !isExcused)
      symptoms.push({ kind: 'no device', path: device.file.path });
    return true;
  },
});

export const use = (operation: Operation): Step => ({
  occasion: operation.occasion,
  take: ({ guest }) => operation.run(guest).then(() => true),
});

export const useWithFailure = (operation: Operation): Step => ({
  occasion: operation.occasion,
  take: (trial) => trial.withFailure(() => use(operation).take(trial)),
});

/**
 * A failure may leave something behind that only the next use trips over. If the operation makes the call
 * several times, the trial of its first turn has had such a use already.
 */
export const useAgain = (operation: Operation): Step => ({
  occasion: operation.occasion,
  async take(trial) {
    const last = trial.failing && trial.lastTurns.get(keyOfCall(trial.failing.call));
    return (last !== undefined && last.number > 1) || use(operation).take(trial);
  },
});

/** A lock is kept if its holder has ended. One of the driver's own threads may rightly hold it. */
export const findKeptLocks: Step = {
  occasion: 'while no process used the driver',
  async take({ guest, failing, symptoms }) {
    for (const { name, kind, holders, sites } of guest.locks()) {
      const site = sites.find(({ taken, hold }) => taken > hold.count);
      // Linux may inline the release of a spinning lock. One that is really kept stalls the next use.
      if (!site || holders.length === 0 || kind === 'spinlock' || kind === 'rwlock') continue;
      // A semaphore may count things, so that one function lowers it and another raises it.
      if (kind === 'semaphore' && failing && failing.call.site.function !== site.function) continue;
      if ((await guest.run(attempt(kill(holders[0]!, 0)))) instanceof SystemCallError)
        symptoms.push({ kind: 'lock', name, site: { function: site.function, at: site.at } });
    }
    return true;
  },
};

export const rmmod = ({ name }: ModuleImage): Step => ({
  occasion: 'during rmmod',
  async take(trial) {
    const { guest } = trial;
    // The author's own commands may have removed it already.
    const isLoaded = async (): Promise<boolean> =>
      (await guest.run(loadedModules())).some((module) => module.name === name);
    if (!(await isAccepted(guest.unload(name))) && (await isLoaded())) {
      trial.symptoms.push({ kind: 'in use' });
      return false;
    }
    await noteLeaks(trial, 'after rmmod');
    return true;
  },
});
