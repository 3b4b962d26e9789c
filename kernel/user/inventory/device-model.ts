/** Linux's buses, drivers, devices, classes and device links, as sysfs shows them. */
import path from 'node:path/posix';
import type { Program } from '../../guest/program.js';
import { lstat, namesIn, readFolder, readText, targetOf } from '../files.js';
import { orElse } from '../system-calls.js';
import type { Role, Status } from './entry.js';

const FOLDER_ROLES: readonly (readonly [RegExp, Role])[] = [
  [/^\/sys\/bus\/[^/]+$/, 'bus'],
  [/^\/sys\/bus\/[^/]+\/drivers\/[^/]+$/, 'driver'],
  [/^\/sys\/class\/[^/]+$/, 'class'],
  [/^\/sys\/devices\/virtual\/devlink\/[^/]+$/, 'device link'],
  [/^\/sys\/module\/[^/]+$/, 'module'],
  // On Linux these are links. The built-in kernel keeps its devices here.
  [/^\/sys\/class\/[^/]+\/[^/]+$/, 'device'],
];

/** The kernel's reason for each device whose probe is deferred, by its name. It may be empty. */
export type Deferrals = ReadonlyMap<string, string>;

export function* readDeferrals(): Program<Deferrals> {
  const rows = (yield* readText('/sys/kernel/debug/devices_deferred')).split('\n').filter(Boolean);
  return new Map(rows.map((row) => row.split('\t')).map(([name = '', why = '']) => [name, why]));
}

export function* roleOfFolder(folder: string): Program<Role | undefined> {
  const role = FOLDER_ROLES.find(([pattern]) => pattern.test(folder))?.[1];
  if (role || !folder.startsWith('/sys/devices/')) return role;
  return (yield* orElse(lstat(`${folder}/uevent`), undefined)) && 'device';
}

/** The folder of a device's bus. A device of a class has none. */
export function* busOf(device: string): Program<string | undefined> {
  const subsystem = yield* targetOf(`${device}/subsystem`);
  return subsystem?.startsWith('/sys/bus/') ? subsystem : undefined;
}

/** The names of the devices that are bound to a driver. */
export function* boundDevices(driver: string): Program<string[]> {
  const entries = yield* orElse(readFolder(driver), []);
  return entries.flatMap(({ name, type }) => (type === 'link' && name !== 'module' ? [name] : []));
}

function* deviceStatus(device: string, deferrals: Deferrals): Program<Status | undefined> {
  const driver = yield* targetOf(`${device}/driver`);
  if (driver) return { text: `bound to ${path.basename(driver)}`, tone: 'good' };
  if (!(yield* busOf(device))) {
    const numbers = yield* readText(`${device}/dev`);
    return numbers ? { text: numbers } : undefined;
  }
  const reason = deferrals.get(path.basename(device));
  if (reason !== undefined)
    return { text: reason ? `deferred: ${reason}` : 'deferred', tone: 'waiting' };
  const isWaiting = (yield* readText(`${device}/waiting_for_supplier`)) === '1';
  return isWaiting ? { text: 'waiting for a supplier', tone: 'waiting' } : { text: 'unbound' };
}

function* count(folder: string, noun: string): Program<string> {
  const { length } = yield* namesIn(folder);
  return `${length} ${noun}${length === 1 ? '' : 's'}`;
}

export function* statusOf(
  folder: string,
  role: Role | undefined,
  deferrals: Deferrals,
): Program<Status | undefined> {
  switch (role) {
    case 'device':
      return yield* deviceStatus(folder, deferrals);
    case 'device link': {
      const text = yield* readText(`${folder}/status`);
      return { text, tone: text === 'active' ? 'good' : 'waiting' };
    }
    case 'driver': {
      const devices = yield* boundDevices(folder);
      if (devices.length === 0) return { text: 'no device' };
      return { text: `drives ${devices.join(', ')}`, tone: 'good' };
    }
    case 'bus': {
      const devices = yield* count(`${folder}/devices`, 'device');
      return { text: `${devices}, ${yield* count(`${folder}/drivers`, 'driver')}` };
    }
    case 'class':
      return { text: yield* count(folder, folder.endsWith('/devlink') ? 'device link' : 'device') };
    default:
      return undefined;
  }
}
