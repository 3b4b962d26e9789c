import { realpathSync } from 'node:fs';
import { copyFile, mkdir, open, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { entriesUnder, isWithin, statIfAny } from '../../host/files.js';
import { BZIP2, GZIP, TAR, XZ, ZSTD, type Tool } from '../../host/required-tools.js';
import { runOrThrow } from '../../host/run-tool.js';
import type { Apt } from './apt.js';
import { copyFiles, filesUnder } from './plain-copy.js';
import type { SetupJob } from './setup-progress.js';
import { ensureToolchain } from './toolchain.js';
import { SOURCE_ADVICE } from './user-source.js';

/** By the first bytes of a file, in hexadecimal. */
const DECOMPRESSORS: Readonly<Record<string, Tool>> = {
  fd377a58: XZ,
  '425a68': BZIP2,
  '1f8b': GZIP,
  '28b52ffd': ZSTD,
};

/**
 * Only the code of a folder is left out, since Kconfig and make still walk through it. A pattern
 * matches at any depth, so `sound` alone would hit `include/sound`.
 */
function codeIn(parent: string, folders: string): string[] {
  return folders.split(' ').map((folder) => `${parent}/${folder}/*.[chS]`);
}

/** What no config for RISC-V builds. */
const NEVER_BUILT = [
  ...codeIn('arch', 'arm arm64 m68k mips powerpc s390 sh sparc'),
  ...['Documentation/devicetree', '*.rst', 'tools/perf', 'tools/testing'],
];

/** Large folders of which the default config builds nothing. */
const UNBUILT_BY_DEFAULT = [
  ...codeIn('drivers', 'accel crypto gpu iio infiniband media net pinctrl scsi staging usb'),
  ...codeIn('sound', 'pci soc'),
  'boot/dts/*.dts*',
];

/** What an earlier build or a checkout adds to a tree. It would change our kernel or its release. */
const LEFTOVERS = [
  ...['.git', '.config', 'include/config', 'include/generated', 'localversion*'],
  ...['*.o', '*.a', '*.ko', '.*.cmd', '.tmp_*', 'vmlinux', 'Module.symvers'],
];

const LEFTOVER = new RegExp(
  `(^|/)(${LEFTOVERS.join('|').replaceAll('.', '\\.').replaceAll('*', '[^/]*')})$`,
);

/** What to leave out, and about how many files and folders then remain of Linux 6.x. */
const DEFAULT_PART = {
  without: [...NEVER_BUILT, ...UNBUILT_BY_DEFAULT, ...LEFTOVERS],
  files: 42_000,
};
const ALL_DRIVERS = { without: [...NEVER_BUILT, ...LEFTOVERS], files: 69_000 };

/**
 * Unpacks or copies what our kernel needs of a source into `scratch`, and returns the tree. Building
 * in a copy leaves the user's source alone, and keeps its path out of the kernel.
 */
export async function unpackSource(
  source: { readonly path: string; readonly isFolder: boolean; readonly allDrivers: boolean },
  scratch: string,
  apt: Apt | undefined,
  { signal, report }: SetupJob,
): Promise<string> {
  const tools = [TAR, ...(source.isFolder ? [] : await decompressorFor(source.path))];
  const { env } = await ensureToolchain(tools, { apt, signal });
  const step = `${source.isFolder ? 'Copying' : 'Unpacking'} the Linux source`;
  const part = source.allDrivers ? ALL_DRIVERS : DEFAULT_PART;
  const excludes = part.without.map((pattern) => `--exclude=${pattern}`);
  let files = 0;
  const tar = (...args: string[]): Promise<string> =>
    runOrThrow('tar', [...excludes, ...args], {
      env: { ...env, TAR_OPTIONS: undefined, XZ_DEFAULTS: '--threads=0' },
      signal,
      onLine: () => ++files % 500 || report('unpack', step, files / part.files),
      failure: `Could not read ${source.path}. ${SOURCE_ADVICE}`,
    });

  report('unpack', step, 0);
  const tarball = source.isFolder ? path.join(scratch, 'source.tar') : source.path;
  if (source.isFolder) await tar('-cf', tarball, '-C', source.path, '.');
  const folder = path.join(scratch, 'source');
  await mkdir(folder);
  await tar('--no-same-owner', '-xvf', tarball, '-C', folder);

  const [only, ...others] = await readdir(folder, { withFileTypes: true });
  const tree = only?.isDirectory() && others.length === 0 ? path.join(folder, only.name) : folder;
  await replaceOutwardLinks(tree, source.isFolder ? source.path : tree);
  return tree;
}

/**
 * The build would write through a link that leads out of the tree. So each is replaced by a copy of
 * its target in the `original` tree. It is only removed if that is missing or contains either tree.
 */
async function replaceOutwardLinks(tree: string, original: string): Promise<void> {
  const [realTree, realOriginal] = [realpathSync(tree), realpathSync(original)];
  const targetOf = (link: string): string | undefined =>
    statIfAny(link) && realpathSync.native(link);
  const outward = entriesUnder(tree)
    .filter(
      ({ file, entry }) => entry.isSymbolicLink() && !isWithin(realTree, targetOf(file) ?? '/'),
    )
    .map(({ file }) => path.relative(tree, file))
    .map((name) => ({ name, target: targetOf(path.join(original, name)) }));
  for (const { name, target } of outward) {
    const link = path.join(tree, name);
    await rm(link);
    if (!target || isWithin(target, realTree) || isWithin(target, realOriginal)) continue;
    const stats = statIfAny(target);
    if (stats?.isFile()) await copyFile(target, link);
    if (!stats?.isDirectory()) continue;
    const files = filesUnder(target, (inner) => !LEFTOVER.test(`${name}/${inner}`));
    await copyFiles(new Map(files), link);
  }
}

async function decompressorFor(tarball: string): Promise<Tool[]> {
  const file = await open(tarball);
  const { buffer } = await file.read(Buffer.alloc(4)).finally(() => file.close());
  return Object.entries(DECOMPRESSORS)
    .filter(([magic]) => buffer.toString('hex').startsWith(magic))
    .map(([, tool]) => tool);
}
