import type { Program } from '../../guest/program.js';
import { type FileType, lstat, stat, targetOf } from '../files.js';
import { orElse } from '../system-calls.js';
import { type Deferrals, roleOfFolder, statusOf } from './device-model.js';
import type { InventoryEntry, Role } from './entry.js';
import { type FileScan, isAdded } from './file-scan.js';

const FILE_ROLES: readonly (readonly [RegExp, Role])[] = [
  [/^\/proc\//, 'proc'],
  [/^\/sys\/module\/[^/]+\/parameters\//, 'parameter'],
  [/^\/sys\/kernel\/debug\//, 'debugfs'],
  [/^\/sys\//, 'attribute'],
];

const isNode = (type: FileType): boolean => type === 'character' || type === 'block';

export function roleOfFile(file: string, type: FileType): Role | undefined {
  if (isNode(type)) return 'node';
  return type === 'file' ? FILE_ROLES.find(([pattern]) => pattern.test(file))?.[1] : undefined;
}

/** Says what is at a path whose folder is free of links. Returns nothing if it has gone. */
function* describe(
  path: string,
  clean: FileScan,
  deferrals: Deferrals,
): Program<InventoryEntry | undefined> {
  const own = yield* orElse(lstat(path), undefined);
  if (!own) return undefined;
  const target = own.type === 'link' ? yield* targetOf(path) : undefined;
  const { type, mode, major, minor } = target ? yield* orElse(stat(path), own) : own;
  const real = target ?? path;
  const role = type === 'folder' ? yield* roleOfFolder(real) : roleOfFile(real, type);
  return {
    path,
    target,
    type,
    permissions: mode & 0o777,
    device: isNode(type) ? { major, minor } : undefined,
    role,
    status: yield* statusOf(real, role, deferrals),
    isAdded: isAdded(clean, path) || isAdded(clean, real),
  };
}

export function* describeAll(
  paths: string[],
  clean: FileScan,
  deferrals: Deferrals,
): Program<InventoryEntry[]> {
  const entries: InventoryEntry[] = [];
  for (const path of paths) {
    const entry = yield* describe(path, clean, deferrals);
    if (entry) entries.push(entry);
  }
  return entries;
}
