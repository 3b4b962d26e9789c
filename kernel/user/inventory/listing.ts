/** Folders, for browsing. */
import path from 'node:path/posix';
import type { Program } from '../../guest/program.js';
import { namesIn, readFolder } from '../files.js';
import { describeAll } from './describe.js';
import { readDeferrals } from './device-model.js';
import { type InventoryEntry, realPath } from './entry.js';
import { type FileScan, isAdded } from './file-scan.js';

/** Of a larger folder the rest have only a name and a type, since each takes several calls. */
const MAX_DESCRIBED = 1000;

const LANDMARKS = ['/sys/bus', '/sys/class', '/sys/class/devlink', '/sys/devices'];
const ROOTS = ['/sys/kernel/debug', '/sys', '/proc', '/dev'];

/** Folders come before files. The folder's path must be free of links. */
export function* listEntries(folder: string, clean: FileScan): Program<InventoryEntry[]> {
  const plain = (yield* readFolder(folder)).map(({ name, type }): InventoryEntry => {
    const file = path.join(folder, name);
    return { path: file, type, isAdded: isAdded(clean, file) };
  });
  const first = plain.slice(0, MAX_DESCRIBED).map(realPath);
  const entries = yield* describeAll(first, clean, yield* readDeferrals());
  // Processes would push the files of /proc out of sight.
  const rank = ({ path: file, type }: InventoryEntry): number =>
    /^\/proc\/\d+$/.test(file) ? 2 + Number(path.basename(file)) : Number(type !== 'folder');
  return [...entries, ...plain.slice(MAX_DESCRIBED)].sort((a, b) => rank(a) - rank(b));
}

/** Where browsing can begin: every deferred device, the module's folder, and the usual places. */
export function* listLandmarks(
  moduleName: string | undefined,
  clean: FileScan,
): Program<InventoryEntry[]> {
  const deferrals = yield* readDeferrals();
  const buses = deferrals.size > 0 ? yield* namesIn('/sys/bus') : [];
  const deferred = [...deferrals.keys()].flatMap((name) =>
    buses.map((bus) => `/sys/bus/${bus}/devices/${name}`),
  );
  const own = moduleName === undefined ? [] : [`/sys/module/${moduleName}`];
  const entries = yield* describeAll(
    [...deferred, ...own, ...LANDMARKS, ...ROOTS],
    clean,
    deferrals,
  );
  return entries.map((entry) => ({ ...entry, path: realPath(entry), target: undefined }));
}
