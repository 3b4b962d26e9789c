import { readFile } from 'node:fs/promises';
import { contentHash } from '../../kernel/host/cache.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { describeImage } from '../../kernel/linux/boot/image.js';
import { BuildTools } from '../../kernel/toolchain/kbuild/build-tools.js';
import { searchedFolder, withFoundKernel } from './found-kernel.js';
import { ensureKernel, linuxBoot } from './linux.js';
import { isModulePath, type SessionOptions } from './options.js';

/** A Linux that has been set up and seen to boot. It is plain data. */
export interface ReadyKernel {
  /** The user's own Image and devkit, given or found. */
  readonly files: Pick<SessionOptions, 'kernel' | 'kdir'>;
  /** A hash of the Image, the devkit, the compiler and the initramfs. */
  readonly key: string;
}

/** Refuses a wrong `--kernel` before any submission is looked at. */
export async function checkNamedKernel({ kernel }: SessionOptions): Promise<void> {
  if (kernel !== undefined) await describeImage(kernel);
}

function once<Value>(known: Map<string, Value>, key: unknown[], make: () => Value): Value {
  const name = JSON.stringify(key);
  if (!known.has(name)) known.set(name, make());
  return known.get(name)!;
}

/**
 * Sets each Linux of a batch up once, in the batch's own process. A kernel that cannot be set up or
 * does not boot is thus one error, and not a row of zeros for every submission.
 */
export class PreparedKernels {
  private readonly byFolder = new Map<string, Promise<ReadyKernel>>();
  private readonly byFiles = new Map<string, Promise<ReadyKernel>>();
  private readonly shownNotes = new Map<string, void>();

  constructor(
    private readonly job: LongJobOptions,
    private readonly onNote: (note: string) => void,
  ) {}

  for(options: SessionOptions): Promise<ReadyKernel> {
    const folder = searchedFolder(options);
    return once(this.byFolder, [folder, isModulePath(options.driver)], async () => {
      const { options: found, notes } = await withFoundKernel(options, folder);
      for (const note of notes) once(this.shownNotes, [note], () => this.onNote(note));
      return once(this.byFiles, [found.kernel, found.kdir], () => this.prepare(found));
    });
  }

  private async prepare(options: SessionOptions): Promise<ReadyKernel> {
    const { kernel, kdir, initrd } = options;
    // Built modules need no devkit.
    const linux = kernel && !kdir ? undefined : await ensureKernel(options, this.job);
    const image = linux?.image ?? kernel!;
    (await linuxBoot(image, options)()).dispose();
    const key = contentHash([
      (await describeImage(image)).hash,
      linux ? new BuildTools(linux).identity : '',
      initrd ? await readFile(initrd) : '',
    ]);
    return { files: { kernel, kdir }, key };
  }
}
