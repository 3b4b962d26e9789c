/** Finds the files through which a process can reach a driver. */
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Guest } from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { O_RDONLY, O_RDWR, O_WRONLY, S_IFCHR } from '../../../kernel/user/abi.js';
import { mknod } from '../../../kernel/user/files.js';
import { isReadable, isWritable, type Role } from '../../../kernel/user/inventory/entry.js';
import { type FileScan, scanFiles } from '../../../kernel/user/inventory/file-scan.js';
import { takeInventory } from '../../../kernel/user/inventory/index.js';
import { attempt, sleep } from '../../../kernel/user/system-calls.js';

export interface DriverFile {
  readonly path: string;
  readonly role: Role;
  readonly isReadable: boolean;
  readonly isWritable: boolean;
}

/** Deferred probes run from a work queue, after `insmod` has returned. */
const LATE_PROBES = 50e6;
const FILE_ROLES: readonly Role[] = ['node', 'major', 'proc', 'attribute', 'parameter', 'debugfs'];

/** The flags that open a file for all that it allows. */
export function accessOf({ isReadable, isWritable }: DriverFile): number {
  if (!isWritable) return O_RDONLY;
  return isReadable ? O_RDWR : O_WRONLY;
}

/** Lists what the loaded module has added to `clean`. A major without a node gets one, with the minors that `guest` knows. */
export function* findFiles(
  clean: FileScan,
  guest?: Pick<Guest, 'deviceRanges'>,
): Program<DriverFile[]> {
  yield* sleep(LATE_PROBES);
  const files: DriverFile[] = [];
  for (const entry of (yield* takeInventory(clean, guest?.deviceRanges?.())).entries) {
    const { path, type, role, device } = entry;
    if (!role || !FILE_ROLES.includes(role) || type === 'folder') continue;
    const isMajor = role === 'major';
    if (isMajor) yield* attempt(mknod(path, S_IFCHR | 0o600, device?.major, device?.minor));
    files.push({
      path,
      role,
      isReadable: isMajor || isReadable(entry),
      isWritable: isMajor || isWritable(entry),
    });
  }
  return files;
}

/** Rejects as `Guest.load` does. */
export async function loadAndFindFiles(guest: Guest, module: ModuleImage): Promise<DriverFile[]> {
  const clean = await guest.run(scanFiles());
  await guest.load(module);
  return guest.run(findFiles(clean, guest));
}
