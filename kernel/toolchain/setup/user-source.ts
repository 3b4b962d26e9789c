import { accessSync, constants, existsSync, readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { UserError } from '../../host/user-error.js';

export const SOURCE_ADVICE =
  'Give --linux-source a folder or tarball of the whole source of Linux 6.1 or later, as from kernel.org.';

/** A folder or tarball that the user named. Size and time are a folder's top Makefile's. */
export interface UserSource {
  readonly path: string;
  readonly isFolder: boolean;
  readonly size: number;
  readonly modified: number;
}

export function inspectSource(given: string): UserSource {
  try {
    const source = realpathSync(given);
    accessSync(source, constants.R_OK);
    const isFolder = statSync(source).isDirectory();
    if (isFolder) sourceVersion(source, given);
    const stats = statSync(isFolder ? path.join(source, 'Makefile') : source);
    if (!stats.isFile()) throw new UserError(`${given} is not a file. ${SOURCE_ADVICE}`);
    return { path: source, isFolder, size: stats.size, modified: stats.mtimeMs };
  } catch (error) {
    if (error instanceof UserError) throw error;
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    const reason = missing ? 'does not exist' : 'cannot be read';
    throw new UserError(`The Linux source ${given} ${reason}. ${SOURCE_ADVICE}`);
  }
}

/** The version of a source tree, such as `6.8`. Refuses a tree that we cannot build, by its `name`. */
export function sourceVersion(tree: string, name: string): string {
  // A devkit or a headers package has the Makefiles, but no C files.
  const absent = ['Makefile', 'arch/riscv/Kconfig', 'init/main.c'].find(
    (file) => !existsSync(path.join(tree, file)),
  );
  if (absent) {
    throw new UserError(`${name} is not Linux source: it has no ${absent}. ${SOURCE_ADVICE}`);
  }
  const makefile = readFileSync(path.join(tree, 'Makefile'), 'utf8');
  const version = /^VERSION = (\d+)\s+PATCHLEVEL = (\d+)/m.exec(makefile)?.slice(1).join('.');
  if (version && isSupported(version)) return version;
  throw new UserError(`${name} holds Linux ${version ?? 'of no known version'}. ${SOURCE_ADVICE}`);
}

/** A number that orders versions by their first two parts. */
export function versionRank(version: string): number {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major * 1000 + minor;
}

export function isSupported(version: string): boolean {
  return versionRank(version) >= versionRank('6.1');
}
