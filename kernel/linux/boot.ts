import { readFile, writeFile } from 'node:fs/promises';
import { Machine } from '../../machine/machine.js';
import { SAVE_FORMAT } from '../../machine/saved-machine.js';
import { cacheFolder } from '../cache-folder.js';
import { type BootOptions, DEFAULT_BOOT_OPTIONS } from '../guest.js';
import { UserError } from '../user-error.js';
import { sethostname } from '../user/system-calls.js';
import type { BootFiles } from './boot-loader.js';
import { FileCache } from '../file-cache.js';
import { contentHash } from '../content-hash.js';
import { CONSOLE_ARGUMENTS } from './console.js';
import { initramfs } from './initramfs.js';
import type { LinuxInstallation } from './installation.js';
import { LinuxGuest } from './linux-guest.js';

export interface LinuxBootOptions extends BootOptions {
  /** More for the kernel's command line. */
  readonly append?: string;
  /** Boots even where the cache holds this machine already booted, and does not add it there. */
  readonly cold?: boolean;
  /** See `MachineOptions`. */
  readonly translateAfter?: number;
}

/** Raise it when a change to the board, the bridge or `LinuxGuest` outdates booted machines. */
const BOOT_FORMAT = 2;
const MAX_CACHE_BYTES = 200 << 20;

async function readImage(file: string): Promise<Buffer> {
  try {
    return await readFile(file);
  } catch (error) {
    throw new UserError(`Cannot read the kernel ${file}: ${(error as Error).message}`);
  }
}

async function bootCold(options: LinuxBootOptions, files: BootFiles): Promise<LinuxGuest> {
  const guest = new LinuxGuest(new Machine(options));
  await guest.boot(files);
  return guest;
}

/** Resumes the machine from the cache if it has been booted like this before. */
async function bootThroughCache(options: LinuxBootOptions, files: BootFiles): Promise<LinuxGuest> {
  const shape = `${SAVE_FORMAT} ${BOOT_FORMAT} ${options.harts} ${options.memoryMegabytes}`;
  const name = contentHash([shape, files.image, files.initramfs, files.commandLine]);
  const cache = new FileCache(cacheFolder('booted'), MAX_CACHE_BYTES);
  const file = cache.use(name);
  if (file) {
    const resumed = new LinuxGuest(new Machine(options));
    if (resumed.resume(file)) return resumed;
  }
  const guest = await bootCold(options, files);
  const bytes = guest.save();
  await cache.putFile(name, (partial) => writeFile(partial, bytes));
  return guest;
}

/** Gives a running Linux with no module loaded. */
export async function bootLinux(
  linux: Pick<LinuxInstallation, 'image'>,
  options: LinuxBootOptions,
): Promise<LinuxGuest> {
  const { append = '', hostname } = options;
  const usualName = DEFAULT_BOOT_OPTIONS.hostname;
  const commandLine = `${CONSOLE_ARGUMENTS} panic=-1 hostname=${usualName} ${append}`.trim();
  const files = { image: await readImage(linux.image), initramfs, commandLine };
  const guest = await (options.cold ? bootCold : bootThroughCache)(options, files);
  // Another name is set afterwards, so that one booted machine serves every name.
  if (hostname !== usualName && !/(^|\s)hostname=/.test(append))
    await guest.run(sethostname(hostname));
  return guest;
}
