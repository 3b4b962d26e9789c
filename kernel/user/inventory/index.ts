/** Finds what a module has created, by comparing the guest's files with those of a clean guest. */
import path from 'node:path/posix';
import type { DeviceRange, Guest } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { targetOf } from '../files.js';
import { describeAll, roleOfFile } from './describe.js';
import { boundDevices, readDeferrals, roleOfFolder } from './device-model.js';
import { type InventoryEntry, type Inventory, ROLES } from './entry.js';
import { type FileScan, isAdded, scanFiles } from './file-scan.js';

const MAX_ENTRIES = 1000;
/** A major without a node is offered with at most this many minors. */
const MAX_MINORS = 4;
/** `register_chrdev` takes this many, though its driver seldom tells them apart. */
const ALL_MINORS = 256;

/** What the kernel adds for every module, interrupt, bus, driver, device or device link. */
const BOILERPLATE = new RegExp(
  [
    '^/sys/module/(?![^/]+/parameters/)',
    '^/proc/irq/',
    '^/sys/devices/virtual/([^/]+$|devlink/[^/]+/)',
    '^/sys/devices/.+/(power(/|$)|(dev|modalias|driver_override|waiting_for_supplier)$)',
    '^/sys/bus/.+/(bind|unbind|drivers_probe|drivers_autoprobe)$',
    '^/sys/(bus|devices|class)/.+/uevent$',
    '^/sys/class/[^/]+/[^/]+/dev$',
  ].join('|'),
);

/** Boots a guest for the purpose, so that one which already has its driver need not be disturbed. */
export async function scanCleanGuest(boot: () => Promise<Guest>): Promise<FileScan> {
  const guest = await boot();
  try {
    return await guest.run(scanFiles());
  } finally {
    guest.dispose();
  }
}

function* addedPaths(scan: FileScan, clean: FileScan): Program<Set<string>> {
  const paths = new Set<string>();
  for (const [folder, entries] of scan.folders) {
    for (const { name, type } of entries.values()) {
      const file = `${folder}/${name}`;
      if (!isAdded(clean, file) || BOILERPLATE.test(file)) continue;
      const role = type === 'folder' ? yield* roleOfFolder(file) : roleOfFile(file, type);
      if (role || (type === 'folder' && !isAdded(clean, folder))) paths.add(file);
      // A device of the board is the module's once its driver has taken it.
      for (const device of role === 'driver' ? yield* boundDevices(file) : [])
        paths.add((yield* targetOf(`${file}/${device}`)) ?? file);
    }
  }
  return paths;
}

/** The lowest minors that the driver serves. Where those are not known, it is most likely 0. */
function minorsOf(major: number, ranges: readonly DeviceRange[]): number[] {
  const minors = ranges
    .filter((range) => range.major === major)
    .flatMap(({ minor, count }) => {
      const length = count === ALL_MINORS ? 1 : Math.min(count, MAX_MINORS);
      return Array.from({ length }, (_, index) => minor + index);
    });
  if (minors.length === 0) return [0];
  return [...new Set(minors)].sort((a, b) => a - b).slice(0, MAX_MINORS);
}

function majorsWithoutNode(
  scan: FileScan,
  clean: FileScan,
  entries: readonly InventoryEntry[],
  ranges: readonly DeviceRange[],
): InventoryEntry[] {
  return scan.majors.flatMap((row): InventoryEntry[] => {
    const major = parseInt(row);
    const hasNode = entries.some(
      ({ type, device }) => type === 'character' && device?.major === major,
    );
    if (hasNode || clean.majors.includes(row)) return [];
    const name = row.slice(row.indexOf(' ') + 1).replace(/[^\w-]/g, '_');
    const minors = minorsOf(major, ranges);
    return minors.map((minor) => ({
      path: path.join('/dev', minors.length > 1 ? `${name}${minor}` : name),
      type: 'character',
      role: 'major',
      device: { major, minor },
      isAdded: true,
    }));
  });
}

/** `ranges` comes from `Guest.deviceRanges`, since no file shows which minors a driver has. */
export function* takeInventory(
  clean: FileScan,
  ranges: readonly DeviceRange[] = [],
): Program<Inventory> {
  const scan = yield* scanFiles(clean);
  const paths = [...(yield* addedPaths(scan, clean))];
  const described = yield* describeAll(paths.slice(0, MAX_ENTRIES), clean, yield* readDeferrals());
  const entries = described.map((entry): InventoryEntry => ({
    ...entry,
    role: entry.role ?? 'folder',
  }));
  entries.push(...majorsWithoutNode(scan, clean, entries, ranges));
  const rank = ({ role }: InventoryEntry): number => ROLES.indexOf(role!);
  entries.sort((a, b) => rank(a) - rank(b) || (a.path < b.path ? -1 : 1));
  return { entries, omitted: Math.max(0, paths.length - MAX_ENTRIES) };
}
