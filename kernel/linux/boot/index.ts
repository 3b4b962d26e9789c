import { writeFile } from 'node:fs/promises';
import { Machine } from '../../../machine/machine.js';
import { saveFormatOf } from '../../../machine/saved-machine.js';
import { type BootOptions, DEFAULT_BOOT_OPTIONS } from '../../guest/index.js';
import { cacheFolder, contentHash, FileCache } from '../../host/cache.js';
import { revisionOf } from '../../observe/board-revision.js';
import { sethostname } from '../../user/system-calls.js';
import { CONSOLE_ARGUMENTS } from '../console.js';
import { LinuxGuest } from '../linux-guest.js';
import { describeImage, readImage } from './image.js';
import { initramfsOver, STUB_PATH } from './initramfs.js';
import { readInitrd } from './initrd.js';

export interface LinuxBootOptions extends BootOptions {
  /** More for the kernel's command line. */
  readonly append?: string;
  /** The path of the user's initramfs. */
  readonly initrd?: string;
  /** Boots even where the cache holds this machine already booted, and does not add it there. */
  readonly cold?: boolean;
  /** See `MachineOptions`. */
  readonly translateAfter?: number;
}

/** Raise it when a change to the board, the bridge or `LinuxGuest` outdates booted machines. */
const BOOT_FORMAT = 6;
/** A machine with a `defconfig` kernel takes about 40 MB. */
const MAX_CACHE_BYTES = 400 << 20;

/** Returns a running Linux with no module loaded. */
export async function bootLinux(
  { image }: { readonly image: string },
  options: LinuxBootOptions,
): Promise<LinuxGuest> {
  const { append = '', hostname, harts, memoryMegabytes, initrd } = options;
  const { hash, vermagic } = await describeImage(image);
  const initramfs = initramfsOver(
    initrd === undefined ? undefined : await readInitrd(initrd, memoryMegabytes),
  );
  const usualName = DEFAULT_BOOT_OPTIONS.hostname;
  const words = [CONSOLE_ARGUMENTS, 'panic=-1', `hostname=${usualName}`, `rdinit=${STUB_PATH}`];
  const commandLine = [...words, append].join(' ').trim();
  const revision = revisionOf(options);
  const { powerOnDate } = revision;
  const newGuest = (): LinuxGuest =>
    new LinuxGuest(new Machine({ ...options, powerOnDate }), {
      revision,
      vermagic,
      hasShell: initrd !== undefined,
    });

  async function bootCold(guest = newGuest()): Promise<LinuxGuest> {
    await guest.boot({ image: await readImage(image), initramfs, commandLine });
    return guest;
  }

  async function bootThroughCache(): Promise<LinuxGuest> {
    const fresh = newGuest();
    const shape = `${saveFormatOf(fresh.machine)} ${BOOT_FORMAT} ${harts} ${memoryMegabytes}`;
    const name = contentHash([shape, JSON.stringify(revision), hash, initramfs, commandLine]);
    const cache = new FileCache(cacheFolder('booted'), MAX_CACHE_BYTES);
    const file = cache.use(name);
    if (file && fresh.resume(file)) return fresh;
    // A damaged file may have been loaded in part.
    const guest = await bootCold(file ? newGuest() : fresh);
    const bytes = guest.save();
    await cache.putFile(name, (partial) => writeFile(partial, bytes));
    return guest;
  }

  const guest = await (options.cold ? bootCold() : bootThroughCache());
  // Another name is set afterwards, so that one booted machine serves every name.
  if (hostname !== usualName && !/(^|\s)hostname=/.test(append))
    await guest.run(sethostname(hostname));
  return guest;
}
