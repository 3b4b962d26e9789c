/** A zip, unpacked into a scratch folder for as long as it is needed. */
import { mkdtemp, realpath, rm } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { contentHash } from '../../../kernel/host/cache.js';
import { normalise } from '../../../kernel/host/source-text.js';
import { isCFile } from '../../../kernel/toolchain/kbuild/file-kinds.js';
import { checkCDriverPath } from '../../../kernel/toolchain/kbuild/index.js';
import { hasModuleEntry } from '../../../kernel/toolchain/kbuild/source-syntax.js';
import { findTypeScriptDriver } from '../../../kernel/toolchain/typescript/index.js';
import type { DriverNames } from '../options.js';
import { type Layout, layoutOf } from './layout.js';
import { cannotUnpack, unpack, type Unpacked } from './unpack.js';
import { ZipPaths } from './zip-paths.js';

export interface Submission {
  /** The path to open as a driver, in the scratch folder. */
  readonly driver: string;
  /** Whether that is a TypeScript driver, as `openTarget` would see it. */
  readonly isScript: boolean;
  /** The scratch folder with the zip's files. */
  readonly root: string;
  readonly paths: ZipPaths;
  readonly layout: Layout;
  /** Of the zip's name and all that was unpacked. Zipping the same files again keeps it. */
  readonly digest: string;
  remove(): Promise<void>;
}

/**
 * A C driver is named by its folder, since a lone file would earn `build` without its Makefile. An
 * old copy beside it, which would make the folder hold two drivers, is put out of the way.
 */
async function driverPath(
  root: string,
  { main, makefile }: Layout,
  { files }: Unpacked,
): Promise<string> {
  if (!isCFile(main)) return path.join(root, main);
  const folder = path.join(root, path.dirname(makefile ?? main));
  const [check] = await Promise.allSettled([checkCDriverPath(folder, 'sandbox')]);
  if (check.status === 'fulfilled') return folder;
  if (makefile && files.get(makefile)!.includes(`${path.parse(main).name}.o`))
    return path.join(root, main);
  for (const [file, bytes] of files) {
    if (file !== main && isCFile(file) && hasModuleEntry(normalise(bytes)))
      await rm(path.join(root, file));
  }
  return folder;
}

/** Throws an `ArchiveError` for a zip that cannot be read or holds no driver. */
export async function openSubmission(zip: string, names?: DriverNames): Promise<Submission> {
  const name = path.basename(zip);
  const scratch = await mkdtemp(path.join(os.tmpdir(), 'kfetch-tui-zip-')).then(
    (folder) => realpath(folder),
    (error) => Promise.reject(cannotUnpack(name, error)),
  );
  const paths = new ZipPaths(scratch, path.dirname(path.resolve(zip)));
  const remove = (): Promise<void> => rm(scratch, { recursive: true, force: true });
  try {
    const root = path.join(scratch, name);
    const unpacked = await unpack(zip, root, names?.word);
    const layout = layoutOf(name, unpacked, names);
    const files = [...unpacked.files].sort(([a], [b]) => (a < b ? -1 : 1));
    const driver = await driverPath(root, layout, unpacked);
    return {
      driver,
      isScript: (await findTypeScriptDriver(driver)) !== undefined,
      root,
      paths,
      layout,
      digest: contentHash([name, ...files.flat()]),
      remove,
    };
  } catch (error) {
    await remove();
    return paths.rethrow(error);
  }
}
