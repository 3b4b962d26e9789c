import type { ModuleImage } from '../../kernel/driver.js';
import { openCDriver } from '../../kernel/linux/build/index.js';
import { linuxInstallation } from './linux.js';

/** Builds a folder or a `.c` file for the default Linux. A fault in it is an error. */
export async function buildCDriver(path: string): Promise<ModuleImage> {
  const project = await openCDriver(path, await linuxInstallation());
  try {
    const { module, diagnostics } = await project.build();
    if (!module) throw new Error(`${path} does not build: ${JSON.stringify(diagnostics)}`);
    return module;
  } finally {
    await project.dispose();
  }
}
