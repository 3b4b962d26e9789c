/** The guest's first file system: the stub and places to mount on, over the user's files if any. */
import type { Program } from '../../guest/program.js';
import { stubExecutable } from '../../user/bridge/stub.js';
import { attempt, mount, unlink } from '../../user/system-calls.js';
import { FileType, packCpio } from './cpio.js';
import { MissingOptionsError } from './failure.js';

const MOUNTS = { dev: 'devtmpfs', proc: 'proc', sys: 'sysfs' };
export const MOUNT_POINTS = Object.keys(MOUNTS).map((name) => `/${name}`);

/** `/init` is left to the user's own initramfs. */
export const STUB_PATH = '/tmp/init';

const archive = packCpio([
  ...Object.keys(MOUNTS).map((name) => ({ name, mode: FileType.folder | 0o755 })),
  { name: 'tmp', mode: FileType.folder | 0o1777 },
  { name: 'dev/console', mode: FileType.characterDevice | 0o600, device: { major: 5, minor: 1 } },
  { name: STUB_PATH.slice(1), mode: FileType.file | 0o755, data: stubExecutable },
]);

/** `usersArchives` are plain cpio. */
export function initramfsOver(usersArchives: Uint8Array = new Uint8Array()): Uint8Array {
  return Buffer.concat([usersArchives, new Uint8Array(-usersArchives.length & 3), archive]);
}

export function* prepareFileSystems(): Program<void> {
  // A second start of the stub would pass for the first process.
  yield* unlink(STUB_PATH);
  for (const [name, type] of Object.entries(MOUNTS)) {
    const error = yield* attempt(mount(type, `/${name}`, type));
    if (error)
      throw new MissingOptionsError(
        `It cannot mount ${type}: ${error.message}`,
        'CONFIG_DEVTMPFS, CONFIG_PROC_FS and CONFIG_SYSFS',
      );
  }
  // A kernel may do without it.
  yield* attempt(mount('debugfs', '/sys/kernel/debug', 'debugfs'));
}
