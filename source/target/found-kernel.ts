/** Completes `--kernel` and `--kdir` from what lies near the driver. */
import { statSync } from 'node:fs';
import path from 'node:path';
import { UserError } from '../../kernel/host/user-error.js';
import { describeImage } from '../../kernel/linux/boot/image.js';
import { isDevkit } from '../../kernel/toolchain/kbuild/devkit.js';
import { checkPair, devkitsIn, imagesIn } from '../../kernel/toolchain/own-kernel.js';
import { isArchivePath, isModulePath, type SessionOptions } from './options.js';

interface FoundKernel<Options> {
  readonly options: Options;
  /** For the user: what was found, or why it is not used. */
  readonly notes: string[];
}

/** Of a kernel tree: where its build leaves the Image. */
const BOOT_FOLDER = path.join('arch', 'riscv', 'boot');

/** Where a driver's Image and devkit may lie. Those of other people are never used. */
export function searchedFolder({ driver, isolation }: SessionOptions): string | undefined {
  if (driver === undefined || (isolation && !isArchivePath(driver))) return undefined;
  return statSync(driver, { throwIfNoEntry: false })?.isDirectory() ? driver : path.dirname(driver);
}

/** As the user would type it. */
function shown(file: string): string {
  const relative = path.relative(process.cwd(), file);
  return relative.startsWith(path.join('..', '..')) ? file : relative || '.';
}

function refuseSetupFlags({ kernel, kdir, linuxSource, kconfig }: Partial<SessionOptions>): void {
  const own = kernel !== undefined ? '--kernel' : kdir !== undefined && '--kdir';
  const build = linuxSource !== undefined ? '--linux-source' : kconfig && '--kconfig';
  if (own && build)
    throw new UserError(`${build} builds a kernel, and ${own} names one. Leave one of them out.`);
}

/** The kernel tree in which an Image was built, if it still lies there. */
function treeAround(image: string): string[] {
  const folder = path.dirname(path.resolve(image));
  const tree = path.resolve(folder, '../../..');
  return folder.endsWith(path.sep + BOOT_FOLDER) && isDevkit(tree) ? [tree] : [];
}

/** The first pair that fits. Failing that, it throws what is wrong with the first. */
async function fittingPair(images: string[], devkits: string[]): Promise<[string, string]> {
  let refusal: unknown;
  for (const image of images) {
    for (const kdir of devkits) {
      try {
        await checkPair(image, kdir);
        return [image, kdir];
      } catch (error) {
        refusal ??= error;
      }
    }
  }
  throw refusal;
}

/** The Image, and for a driver that has to be built the devkit too. */
async function chooseFiles(options: Partial<SessionOptions>, near: string[]): Promise<string[]> {
  const { kernel, kdir, driver } = options;
  const beside = [kernel ?? [], kdir ?? []].flat().map((file) => path.dirname(path.resolve(file)));
  const inTree = kdir === undefined ? [] : [path.join(kdir, BOOT_FOLDER)];
  const folders = [...new Set([...near, ...beside, ...inTree])];
  const images = kernel === undefined ? folders.flatMap(imagesIn).map(shown) : [kernel];
  const [image] = images;
  if (image === undefined) {
    if (kdir === undefined) return [];
    throw new UserError(`There is no Image beside ${kdir}. Name the kernel with --kernel.`);
  }
  await describeImage(image);
  if (isModulePath(driver)) return [image];
  const devkits =
    kdir === undefined ? [...treeAround(image), ...folders.flatMap(devkitsIn)].map(shown) : [kdir];
  if (devkits.length > 0) return fittingPair(images, devkits);
  throw new UserError(
    `There is no devkit beside ${image}, and a C driver needs one to be built for that kernel. ` +
      'Name it with --kdir, or name a .ko file as the driver.',
  );
}

/**
 * Looks in `folder` and its parent. What a flag names must work. What is merely found and does not
 * work is left aside with a note, and the workbench's own Linux runs.
 */
export async function withFoundKernel<Options extends Partial<SessionOptions>>(
  options: Options,
  folder: string | undefined,
): Promise<FoundKernel<Options>> {
  refuseSetupFlags(options);
  const isAsked = (options.kernel ?? options.kdir) !== undefined;
  if (!isAsked && (options.linux || options.linuxSource !== undefined || options.kconfig))
    return { options, notes: [] };
  const near = folder === undefined ? [] : [path.resolve(folder), path.resolve(folder, '..')];
  try {
    const files = await chooseFiles(options, near);
    const found = files.filter((file) => file !== options.kernel && file !== options.kdir);
    const notes = found.length > 0 ? [`Using ${found.join(' and ')}`] : [];
    return { options: { ...options, kernel: files[0], kdir: files[1] }, notes };
  } catch (error) {
    if (isAsked || isModulePath(options.driver) || !(error instanceof UserError)) throw error;
    return { options, notes: [`${error.message}\nUsing the workbench's own Linux instead.`] };
  }
}
