import type { DriverProject, Isolation } from '../../guest/driver.js';
import type { LinuxInstallation } from '../setup/index.js';
import { BuildTools } from './build-tools.js';
import { CDriver } from './c-driver.js';
import { readDriverSources, resolveDriverPath, type DriverPath } from './driver-sources.js';
import { ModuleBuilder } from './module-builder.js';

function locate(path: string, isolation?: Isolation): Promise<DriverPath> {
  return resolveDriverPath(path, isolation !== undefined && isolation !== 'trusted');
}

/** Throws the `UserError` that `openCDriver` would, without needing Linux to be set up first. */
export async function checkCDriverPath(path: string, isolation?: Isolation): Promise<void> {
  readDriverSources(await locate(path, isolation));
}

/**
 * Opens a driver's folder or its `.c` file. Nothing is built until `build` is called. An isolation
 * marks the driver as someone else's code.
 */
export async function openCDriver(
  path: string,
  linux: LinuxInstallation,
  isolation?: Isolation,
): Promise<DriverProject> {
  const location = await locate(path, isolation);
  const builder = new ModuleBuilder(new BuildTools(linux, isolation));
  return new CDriver(location, readDriverSources(location), builder);
}
