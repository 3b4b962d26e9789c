/** Lists the names in /dev, /proc and /sys, without following a link or reading a driver's file. */
import path from 'node:path/posix';
import type { Program } from '../../guest/program.js';
import { type FolderEntry, readFolder, readText } from '../files.js';
import { orElse } from '../system-calls.js';

const ROOTS = ['/dev', '/proc', '/sys'];
const PROCESS = /^\/proc\/\d+$/;

/**
 * The kernel's own folders to which no module adds. They hold most of a large kernel's /sys. A new
 * folder of such a name is searched like any other.
 */
const STATIC_FOLDERS = new RegExp(
  `^(${[
    '/proc/(irq|sys/net|tty|fs)/.+',
    '/sys/(dev|firmware/devicetree|kernel/(irq|slab|tracing))',
    '/sys/(module|kernel/debug|kernel/mm|devices/system/cpu/cpu\\d+)/.+',
    // The built-in kernel keeps a module's misc device in its class, where Linux has a link.
    '/sys/class/(?!misc$).+',
    '/sys/bus/[^/]+/(devices|drivers/.+)',
    '/sys/devices/virtual/[^/]+/.+',
    '/sys/devices/.+/(power|tty|[^/]*serial(8250)?:\\d+)',
    '/sys/(bus|devices/system)/(clockevents|clocksource|container|serial-base|workqueue)',
  ].join('|')})$`,
);

/** A module may create folders without end. */
const MAX_FOLDERS = 5000;

export interface FileScan {
  /** The entries of each folder that was searched, by name. */
  readonly folders: ReadonlyMap<string, ReadonlyMap<string, FolderEntry>>;
  /** The rows of /proc/devices for character devices, such as `247 kfetch`. */
  readonly majors: readonly string[];
}

/** Whether a file is missing from the clean guest. Nothing in one of `STATIC_FOLDERS` is. */
export function isAdded(clean: FileScan, file: string): boolean {
  const parent = path.dirname(file);
  if (parent === '/' || PROCESS.test(file)) return false;
  const names = clean.folders.get(parent);
  return names ? !names.has(path.basename(file)) : isAdded(clean, parent);
}

/** `clean` is the scan of a guest without a module. It is absent when that scan itself is made. */
export function* scanFiles(clean?: FileScan): Program<FileScan> {
  const folders = new Map<string, ReadonlyMap<string, FolderEntry>>();
  const pending = [...ROOTS];
  for (const folder of pending) {
    if (folders.size === MAX_FOLDERS) break;
    const entries = yield* orElse(readFolder(folder), []);
    folders.set(folder, new Map(entries.map((entry) => [entry.name, entry])));
    for (const { name, type } of entries) {
      const child = `${folder}/${name}`;
      if (type !== 'folder' || PROCESS.test(child)) continue;
      if (!STATIC_FOLDERS.test(child) || (clean && isAdded(clean, child))) pending.push(child);
    }
  }
  const [characterDevices = ''] = (yield* readText('/proc/devices')).split('Block devices:');
  return { folders, majors: characterDevices.match(/\d+ .+/g) ?? [] };
}
