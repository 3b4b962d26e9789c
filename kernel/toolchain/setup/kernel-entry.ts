import { readFileSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { attempt } from '../../host/files.js';
import { entryFolder } from './cache-entry.js';
import { extraOptions } from './extra-options.js';
import type { LinuxInstallation, SetupOptions } from './index.js';
import { KERNEL_CONFIG } from './kernel-config.js';
import { absolutePrefix, isOwnCompiler } from './toolchain.js';
import { inspectSource } from './user-source.js';

/** Raise this when the same config and source would give another Image or kdir. */
const RECIPE_VERSION = 1;

export type Kernel = Omit<LinuxInstallation, 'toolchain'>;

/** The set-up writes this last. The sizes show a file that was cut short, as by a power failure. */
interface Manifest {
  readonly release: string;
  readonly sizes: Readonly<Record<string, number>>;
}

const MANIFEST = 'manifest.json';
const ESSENTIAL_FILES = [
  'Image',
  'kdir/Makefile',
  'kdir/Module.symvers',
  'kdir/scripts/mod/modpost',
];

/** The cache folder of the kernel that these options ask for. */
export function kernelEntry({ linuxSource, crossCompile, kconfig }: SetupOptions): string {
  return entryFolder('linux', {
    recipe: RECIPE_VERSION,
    // A kdir holds programs for the host, and a home folder may be shared between hosts.
    host: process.arch,
    config: KERNEL_CONFIG,
    extra: extraOptions(kconfig),
    source: linuxSource && inspectSource(linuxSource),
    crossCompile: isOwnCompiler(crossCompile) ? absolutePrefix(crossCompile) : undefined,
  });
}

/** The kernel in a cache folder, unless it is absent or damaged. */
export function readKernel(entry: string): Kernel | undefined {
  const inEntry = (name: string): string => path.join(entry, name);
  return attempt(() => {
    const { release, sizes } = JSON.parse(readFileSync(inEntry(MANIFEST), 'utf8')) as Manifest;
    if (ESSENTIAL_FILES.some((name) => statSync(inEntry(name)).size !== sizes[name]))
      return undefined;
    return { image: inEntry('Image'), kdir: inEntry('kdir'), release };
  });
}

export async function writeManifest(entry: string, release: string): Promise<void> {
  const sizes = ESSENTIAL_FILES.map(
    (name) => [name, statSync(path.join(entry, name)).size] as const,
  );
  const manifest: Manifest = { release, sizes: Object.fromEntries(sizes) };
  await writeFile(path.join(entry, MANIFEST), JSON.stringify(manifest));
}
