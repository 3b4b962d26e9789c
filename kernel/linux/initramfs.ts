/** The guest's first file system, which holds nothing but the stub and places to mount on. */
import { stubExecutable } from '../user/bridge/stub.js';
import type { Program } from '../user/program.js';
import { mount } from '../user/system-calls.js';
import { FileType, packCpio } from './cpio.js';

const MOUNTS = { dev: 'devtmpfs', proc: 'proc', sys: 'sysfs' };

export const initramfs: Uint8Array = packCpio([
  ...Object.keys(MOUNTS).map((name) => ({ name, mode: FileType.folder | 0o755 })),
  { name: 'tmp', mode: FileType.folder | 0o1777 },
  { name: 'dev/console', mode: FileType.characterDevice | 0o600, device: { major: 5, minor: 1 } },
  { name: 'init', mode: FileType.file | 0o755, data: stubExecutable },
]);

export function* mountFileSystems(): Program<void> {
  for (const [name, type] of Object.entries(MOUNTS)) yield* mount(type, `/${name}`, type);
}
