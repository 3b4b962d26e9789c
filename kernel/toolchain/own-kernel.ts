/** The user's own Image and devkit, such as a course hands out. Both are only read. */
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { attempt, isFile } from '../host/files.js';
import { requireLinuxHost } from '../host/operating-system.js';
import type { LongJobOptions } from '../host/progress.js';
import { MODULE_TOOLS } from '../host/required-tools.js';
import { UserError } from '../host/user-error.js';
import { describeImage } from '../linux/boot/image.js';
import { vermagicLines, vermagicOfDevkit, vermagicsAgree } from '../linux/boot/vermagic.js';
import { inspectDevkit, isDevkit } from './kbuild/devkit.js';
import type { LinuxInstallation } from './setup/index.js';
import { ensureToolchain } from './setup/toolchain.js';

const IMAGE_NAMES = ['Image', 'Image.gz'];

/** Folders are left out, because on macOS a folder `image` has the same name. */
export const imagesIn = (folder: string): string[] =>
  IMAGE_NAMES.map((name) => path.join(folder, name)).filter(isFile);

export function devkitsIn(folder: string): string[] {
  const names = attempt(() => readdirSync(folder)) ?? [];
  return names
    .map((name) => path.join(folder, name))
    .filter(isDevkit)
    .sort();
}

/** Throws a `UserError` if modules from this devkit cannot load in this kernel. */
export async function checkPair(image: string, kdir: string): Promise<void> {
  const { vermagic } = await describeImage(image);
  requireLinuxHost();
  const ofDevkit = vermagicOfDevkit(kdir, inspectDevkit(kdir).release);
  if (vermagicsAgree(vermagic.replace(/RANDSTRUCT_\w+$/, ''), ofDevkit)) return;
  throw new UserError(
    [
      `The devkit ${kdir} does not belong to the kernel ${image}. Their vermagic strings differ:`,
      ...vermagicLines({ devkit: ofDevkit, kernel: vermagic }),
      'Use an Image and a devkit from the same build.',
    ].join('\n'),
  );
}

/** The pair must have passed `checkPair`. Only a missing cross compiler or make is downloaded. */
export async function ownInstallation(
  image: string,
  kdir: string,
  options: { readonly crossCompile?: string } & LongJobOptions,
): Promise<LinuxInstallation> {
  const { release } = await describeImage(image);
  const toolchain = await ensureToolchain(MODULE_TOOLS, options);
  return { image: path.resolve(image), kdir: path.resolve(kdir), release, toolchain };
}
