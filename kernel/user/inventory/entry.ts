/** Files of /dev, /proc and /sys, and what they stand for, as plain data. */
import type { FileType } from '../files.js';

/** In the order in which a module's creations are listed: what can be read comes first. */
export const ROLES = [
  'node',
  'major',
  'proc',
  'attribute',
  'parameter',
  'debugfs',
  'device',
  'device link',
  'driver',
  'bus',
  'class',
  'folder',
  'module',
] as const;

/** A `major` is a character-device number that has no node. Its path is the one a node would get. */
export type Role = (typeof ROLES)[number];

/** Such as `bound to serial`. It is `good` for what is at work, and `waiting` for what cannot be yet. */
export interface Status {
  readonly text: string;
  readonly tone?: 'good' | 'waiting';
}

export interface InventoryEntry {
  readonly path: string;
  /** Where a symbolic link leads. The other fields then describe what is there. */
  readonly target?: string;
  readonly type: FileType;
  readonly permissions?: number;
  /** The numbers of a device node. */
  readonly device?: { readonly major: number; readonly minor: number };
  readonly role?: Role;
  readonly status?: Status;
  /** Whether the guest lacks it until a module is loaded. */
  readonly isAdded: boolean;
}

/** What a module has created. */
export interface Inventory {
  readonly entries: readonly InventoryEntry[];
  /** How many more there are. */
  readonly omitted: number;
}

export const realPath = ({ path, target }: InventoryEntry): string => target ?? path;

/** sysfs holds even root to the permissions, which say whether there is a `show` and a `store`. */
const allows = ({ type, permissions, role }: InventoryEntry, bits: number): boolean =>
  role !== 'major' && type !== 'folder' && (type !== 'file' || ((permissions ?? bits) & bits) > 0);

export const isReadable = (entry: InventoryEntry): boolean => allows(entry, 0o444);
export const isWritable = (entry: InventoryEntry): boolean => allows(entry, 0o222);

/** The command that makes the node of a `major`. */
export const mknodLine = ({ path, device }: InventoryEntry): string =>
  `mknod ${path} c ${device?.major} ${device?.minor}`;
