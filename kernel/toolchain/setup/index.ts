import { requireLinuxHost } from '../../host/operating-system.js';
import type { LongJobOptions } from '../../host/progress.js';
import { MODULE_TOOLS } from '../../host/required-tools.js';
import { readKernel, kernelEntry } from './kernel-entry.js';
import { ensureToolchain, findToolchain, type Toolchain } from './toolchain.js';

/** A kernel, and what it takes to build modules for it. */
export interface LinuxInstallation {
  /** The path of the kernel's `Image`. */
  readonly image: string;
  /** The prepared build tree, as in `make -C kdir M=…`. */
  readonly kdir: string;
  readonly release: string;
  readonly toolchain: Toolchain;
}

export interface SetupOptions {
  /** A folder or a tarball of Linux source, which is only read. Default: apt's, or else upstream's. */
  readonly linuxSource?: string;
  /** The prefix of the cross compiler. Default: one on PATH, or else apt's. */
  readonly crossCompile?: string;
  /** More options for the kernel, each `NAME=value` or the path of a file of them. */
  readonly kconfig?: readonly string[];
}

/** The installation for these options, if the cache holds it. Builds and runs nothing. */
export async function findLinux(
  options: SetupOptions = {},
): Promise<LinuxInstallation | undefined> {
  const kernel = readKernel(kernelEntry(options));
  const toolchain = kernel && findToolchain(MODULE_TOOLS, options.crossCompile);
  return toolchain && { ...kernel, toolchain };
}

/** The installation for these options, set up first if the cache lacks it. */
export async function ensureLinux(
  options: SetupOptions & LongJobOptions = {},
): Promise<LinuxInstallation> {
  requireLinuxHost();
  const entry = kernelEntry(options);
  // The set-up is loaded only when needed, so that it does not slow each start.
  const kernel =
    readKernel(entry) ?? (await (await import('./set-up-kernel.js')).setUpKernel(entry, options));
  return { ...kernel, toolchain: await ensureToolchain(MODULE_TOOLS, options) };
}
