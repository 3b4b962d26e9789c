/** A C driver or a built module, and the Linux that it runs on. */
import { bundledCDriver } from '../../kernel/drivers/index.js';
import type { DriverProject } from '../../kernel/guest/driver.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { UserError } from '../../kernel/host/user-error.js';
import { bootLinux } from '../../kernel/linux/boot/index.js';
import { readInitrd } from '../../kernel/linux/boot/initrd.js';
import { checkCDriverPath, openCDriver } from '../../kernel/toolchain/kbuild/index.js';
import { ownInstallation } from '../../kernel/toolchain/own-kernel.js';
import { inspectModule, PrebuiltModule } from '../../kernel/toolchain/prebuilt-module.js';
import {
  ensureLinux,
  findLinux,
  type LinuxInstallation,
} from '../../kernel/toolchain/setup/index.js';
import { type FoundKernel, searchedFolder, withFoundKernel } from './found-kernel.js';
import type { OpenOptions, Target } from './index.js';
import { bootOptionsOf, isModulePath, type SessionOptions } from './options.js';

const findNearDriver = (options: SessionOptions): Promise<FoundKernel> =>
  withFoundKernel(options, searchedFolder(options));

/** The user's kernel and devkit, or else our own, which is set up if need be. */
export function ensureKernel(
  { kernel, kdir, linuxSource, crossCompile, kconfig }: SessionOptions,
  job: LongJobOptions,
): Promise<LinuxInstallation> {
  return kernel !== undefined && kdir !== undefined
    ? ownInstallation(kernel, kdir, { crossCompile, ...job })
    : ensureLinux({ linuxSource, crossCompile, kconfig, ...job });
}

/** A module can fit our own Linux only if that has been set up before. */
async function imageForModule(options: SessionOptions): Promise<string> {
  const image = options.kernel ?? (await findLinux(options))?.image;
  if (image !== undefined) return image;
  throw new UserError(
    `${options.driver} needs the kernel that it was built for. Name that Image with --kernel.`,
  );
}

export async function checkLinuxTarget(options: SessionOptions): Promise<void> {
  const { driver = bundledCDriver, initrd } = options;
  if (isModulePath(driver)) inspectModule(driver);
  else await checkCDriverPath(driver, options.isolation);
  const found = await findNearDriver(options);
  if (isModulePath(driver)) await imageForModule(found.options);
  if (initrd !== undefined) await readInitrd(initrd, options.memoryMegabytes);
}

async function openProject(
  options: SessionOptions,
  job: LongJobOptions,
): Promise<{ project: DriverProject; image: string }> {
  const { driver = bundledCDriver, isolation } = options;
  if (isModulePath(driver))
    return { project: new PrebuiltModule(driver), image: await imageForModule(options) };
  const linux = await ensureKernel(options, job);
  return { project: await openCDriver(driver, linux, isolation), image: linux.image };
}

export async function openLinuxTarget(given: SessionOptions, job: OpenOptions): Promise<Target> {
  const { options, notes } = await findNearDriver(given);
  for (const note of notes) job.onNote?.(note);
  const { project, image } = await openProject(options, job);
  const { append, initrd } = options;
  return {
    project,
    boot: (changes) =>
      bootLinux({ image }, { ...bootOptionsOf(options), append, initrd, ...changes }),
  };
}
