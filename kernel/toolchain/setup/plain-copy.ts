/** Copies that hold no links, so that nothing written to one can reach the original. */
import { constants, mkdirSync, readdirSync, realpathSync } from 'node:fs';
import { copyFile } from 'node:fs/promises';
import path from 'node:path';
import { isWithin, statIfAny } from '../../host/files.js';

/**
 * The wanted files under a folder, each as its relative name and its path. Links are followed,
 * except to a folder that the walk came through.
 */
export function filesUnder(
  top: string,
  isWanted: (name: string, isFolder: boolean) => boolean,
): [name: string, file: string][] {
  const walk = (prefix: string, ancestors: readonly string[]): [string, string][] =>
    readdirSync(ancestors.at(-1)!, { withFileTypes: true }).flatMap((entry) => {
      const [name, file] = [prefix + entry.name, `${ancestors.at(-1)}/${entry.name}`];
      const kind = entry.isSymbolicLink() ? statIfAny(file) : entry;
      if (kind?.isFile()) return isWanted(name, false) ? [[name, file]] : [];
      if (!kind?.isDirectory() || !isWanted(name, true)) return [];
      const real = realpathSync.native(file);
      return ancestors.some((each) => isWithin(real, each))
        ? []
        : walk(`${name}/`, [...ancestors, real]);
    });
  return walk('', [realpathSync.native(top)]);
}

/** Copies each file to its name under `folder`. Also after a failure, no copying is left running. */
export async function copyFiles(files: ReadonlyMap<string, string>, folder: string): Promise<void> {
  for (const parent of new Set([...files.keys()].map((name) => path.dirname(name))))
    mkdirSync(path.join(folder, parent), { recursive: true });
  const copies = [...files].map(([name, file]) =>
    copyFile(file, path.join(folder, name), constants.COPYFILE_FICLONE),
  );
  await Promise.allSettled(copies);
  await Promise.all(copies);
}
