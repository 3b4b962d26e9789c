import type { BuildOptions, ModuleImage } from '../../kernel/guest/driver.js';
import { openCDriver } from '../../kernel/toolchain/kbuild/index.js';
import type { LinuxInstallation } from '../../kernel/toolchain/setup/index.js';
import { linuxInstallation } from './linux.js';

/** Builds a folder or a `.c` file for a Linux, by default the usual one. A fault in it is an error. */
export async function buildCDriver(
  path: string,
  linux?: LinuxInstallation,
  options?: BuildOptions,
): Promise<ModuleImage> {
  const project = await openCDriver(path, linux ?? (await linuxInstallation()));
  try {
    const { module, diagnostics } = await project.build(undefined, options);
    if (!module) throw new Error(`${path} does not build: ${JSON.stringify(diagnostics)}`);
    return module;
  } finally {
    await project.dispose();
  }
}
