/** The user's own Image and devkit, such as a course hands out. Both are only read. */
import { readdirSync, statSync } from 'node:fs';
import path from 'node:path';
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

/** Where case does not count, as on macOS, a folder `image` has the same name. */
function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}

export const imagesIn = (folder: string): string[] =>
  IMAGE_NAMES.map((name) => path.join(folder, name)).filter(isFile);

export function devkitsIn(folder: string): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => !entry.isFile())
      .map(({ name }) => path.join(folder, name))
      .filter((candidate) => isDevkit(candidate))
      .sort();
  } catch {
    return [];
  }
}

/** Gives the release, or throws a `UserError` if modules from this devkit cannot load in this kernel. */
export async function checkPair(image: string, kdir: string): Promise<string> {
  const { release, vermagic } = await describeImage(image);
  requireLinuxHost();
  const ofDevkit = vermagicOfDevkit(kdir, inspectDevkit(kdir).release);
  if (vermagicsAgree(vermagic.replace(/RANDSTRUCT_\w+$/, ''), ofDevkit)) return release;
  throw new UserError(
    [
      `The devkit ${kdir} does not belong to the kernel ${image}. Their vermagic strings differ:`,
      ...vermagicLines({ devkit: ofDevkit, kernel: vermagic }),
      'Use an Image and a devkit from the same build.',
    ].join('\n'),
  );
}

/** Nothing is downloaded, but for a cross compiler or make if the host has none. */
export async function ownInstallation(
  image: string,
  kdir: string,
  options: { readonly crossCompile?: string } & LongJobOptions,
): Promise<LinuxInstallation> {
  const release = await checkPair(image, kdir);
  const toolchain = await ensureToolchain(MODULE_TOOLS, options);
  return { image: path.resolve(image), kdir: path.resolve(kdir), release, toolchain };
}
