import { readdirSync } from 'node:fs';
import path from 'node:path';
import { cacheFolder, contentHash } from '../../host/cache.js';
import { statIfAny } from '../../host/files.js';
import { CONFIG_FILE, devkitText, separateSourceOf } from './devkit.js';

/** What differs between any two builds of a kernel. */
const HASHED_FILES = ['Makefile', CONFIG_FILE, 'include/generated/utsrelease.h', 'Module.symvers'];
/** The rest of what a module's build reads. It is 50 MB, so only sizes and times are compared. */
const STAMPED_PATHS = ['include', 'arch/riscv/include', 'arch/riscv/Makefile', 'scripts'];
/** Empty files that stand for the options in the configuration. */
const OPTION_MARKERS = 'include/config';

/** Identifies a version of a file by its size and time, without reading it. */
export function stamp(file: string): string | undefined {
  const stats = statIfAny(file);
  return stats && `${file} ${stats.size} ${stats.mtimeMs}`;
}

function stampsUnder(top: string): (string | undefined)[] {
  if (top.endsWith(OPTION_MARKERS)) return [];
  try {
    return readdirSync(top, { withFileTypes: true }).flatMap((entry) =>
      (entry.isDirectory() ? stampsUnder : stamp)(`${top}/${entry.name}`),
    );
  } catch {
    return [stamp(top)];
  }
}

/** A hash that changes with anything in the devkit that could change a module. */
export function devkitIdentity(kdir: string): string {
  // A tree that the set-up made never changes, and the walk would slow each start.
  const isOwn = kdir.startsWith(cacheFolder('linux') + path.sep);
  const trees = isOwn ? [] : [kdir, separateSourceOf(kdir) ?? []].flat();
  const stamps = trees.flatMap((tree) =>
    STAMPED_PATHS.flatMap((name) => stampsUnder(path.join(tree, name))),
  );
  return contentHash([kdir, ...HASHED_FILES.map((name) => devkitText(kdir, name)), stamps.join()]);
}
