/** Finds what a module has created, by comparing the guest's files with those of a clean guest. */
import path from 'node:path/posix';
import type { Guest } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { type Census, isAdded, takeCensus } from './census.js';
import { describe, roleOfFile } from './describe.js';
import { boundDevices, readDeferrals, roleOfFolder } from './device-model.js';
import { type Entry, type Inventory, ROLES } from './entry.js';
import { targetOf } from './fallbacks.js';

const MOST_ENTRIES = 1000;

/** What the kernel adds for every module, interrupt, bus, driver, device or device link. */
const ROUTINE = new RegExp(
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
export async function cleanCensus(boot: () => Promise<Guest>): Promise<Census> {
  const guest = await boot();
  try {
    return await guest.run(takeCensus());
  } finally {
    guest.dispose();
  }
}

function* creations(census: Census, clean: Census): Program<Set<string>> {
  const paths = new Set<string>();
  for (const [folder, entries] of census.folders) {
    for (const { name, type } of entries.values()) {
      const file = `${folder}/${name}`;
      if (!isAdded(clean, file) || ROUTINE.test(file)) continue;
      const role = type === 'folder' ? yield* roleOfFolder(file) : roleOfFile(file, type);
      if (role || (type === 'folder' && !isAdded(clean, folder))) paths.add(file);
      // A device of the board is the module's once its driver has taken it.
      for (const device of role === 'driver' ? yield* boundDevices(file) : [])
        paths.add((yield* targetOf(`${file}/${device}`)) ?? file);
    }
  }
  return paths;
}

function majorsWithoutNode(census: Census, clean: Census, entries: readonly Entry[]): Entry[] {
  return census.majors.flatMap((row): Entry[] => {
    const major = parseInt(row);
    const hasNode = entries.some(
      ({ type, device }) => type === 'character' && device?.major === major,
    );
    if (hasNode || clean.majors.includes(row)) return [];
    const name = row.slice(row.indexOf(' ') + 1).replace(/[^\w-]/g, '_');
    const device = { major, minor: 0 };
    return [
      { path: path.join('/dev', name), type: 'character', role: 'major', device, isAdded: true },
    ];
  });
}

export function* takeInventory(clean: Census): Program<Inventory> {
  const census = yield* takeCensus(clean);
  const paths = [...(yield* creations(census, clean))];
  const deferrals = yield* readDeferrals();
  const entries: Entry[] = [];
  for (const file of paths.slice(0, MOST_ENTRIES)) {
    const entry = yield* describe(file, clean, deferrals);
    if (entry) entries.push({ ...entry, role: entry.role ?? 'folder' });
  }
  entries.push(...majorsWithoutNode(census, clean, entries));
  const rank = ({ role }: Entry): number => ROLES.indexOf(role!);
  entries.sort((a, b) => rank(a) - rank(b) || (a.path < b.path ? -1 : 1));
  return { entries, omitted: Math.max(0, paths.length - MOST_ENTRIES) };
}
