import type { DriverProject, Isolation } from '../../driver.js';
import type { LinuxInstallation } from '../installation.js';
import { CDriver } from './c-driver.js';
import { readDriverSources, resolveDriverPath } from './driver-sources.js';
import { ModuleBuilder } from './module-builder.js';

/** Throws the `UserError` that `openCDriver` would, without needing Linux to be set up first. */
export async function checkCDriverPath(path: string): Promise<void> {
  readDriverSources(await resolveDriverPath(path));
}

/** Opens a driver's folder or its `.c` file. Nothing is built until `build` is called. */
export async function openCDriver(
  path: string,
  linux: LinuxInstallation,
  _isolation?: Isolation,
): Promise<DriverProject> {
  const location = await resolveDriverPath(path);
  return new CDriver(location, readDriverSources(location), new ModuleBuilder(linux));
}
