/** A C driver or a built module, and the Linux that it runs on. */
import { bundledCDriver } from '../../kernel/drivers/index.js';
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
import { searchedFolder, withFoundKernel } from './found-kernel.js';
import type { OpenTarget, Target } from './index.js';
import type { OptionValues } from './option-table.js';
import { bootOptionsOf, isModulePath, type SessionOptions } from './options.js';

/** The user's kernel and devkit, or else our own, which is set up if need be. */
export function ensureKernel(
  { kernel, kdir, linuxSource, crossCompile, kconfig }: OptionValues,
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

export function linuxBoot(image: string, options: SessionOptions): Target['boot'] {
  const { append, initrd } = options;
  return (changes) =>
    bootLinux({ image }, { ...bootOptionsOf(options), append, initrd, ...changes });
}

export async function checkLinuxDriver(driver: string, options: SessionOptions): Promise<void> {
  if (isModulePath(driver)) inspectModule(driver);
  else await checkCDriverPath(driver, options.isolation);
}

export async function checkLinuxTarget(given: SessionOptions): Promise<OpenTarget> {
  const { driver = bundledCDriver, isolation, initrd } = given;
  await checkLinuxDriver(driver, given);
  const { options, notes } = await withFoundKernel(given, searchedFolder(given));
  const moduleImage = isModulePath(driver) ? await imageForModule(options) : undefined;
  if (initrd !== undefined) await readInitrd(initrd, options.memoryMegabytes);
  return async (job) => {
    for (const note of notes) job.onNote?.(note);
    if (moduleImage !== undefined)
      return { project: new PrebuiltModule(driver), boot: linuxBoot(moduleImage, options) };
    const linux = await ensureKernel(options, job);
    const project = await openCDriver(driver, linux, isolation);
    return { project, boot: linuxBoot(linux.image, options) };
  };
}
