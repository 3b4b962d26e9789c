import { contentHash } from '../../kernel/host/cache.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { describeImage } from '../../kernel/linux/boot/image.js';
import { bootLinux } from '../../kernel/linux/boot/index.js';
import { BuildTools } from '../../kernel/toolchain/kbuild/build-tools.js';
import { searchedFolder, withFoundKernel } from '../target/found-kernel.js';
import { ensureKernel } from '../target/linux.js';
import { bootOptionsOf, isModulePath, type SessionOptions } from '../target/options.js';
import type { Job, ReadyKernel } from './job.js';
import { fileHash } from './kept-results.js';

function once<Value>(known: Map<string, Value>, key: unknown[], make: () => Value): Value {
  const name = JSON.stringify(key);
  if (!known.has(name)) known.set(name, make());
  return known.get(name)!;
}

/**
 * Sets each Linux of a batch up once, in the batch's own process. A kernel that cannot be set up or
 * does not boot is thus one error, and not a row of zeros for every submission.
 */
export class Kernels {
  private readonly byFolder = new Map<string, Promise<ReadyKernel>>();
  private readonly byFiles = new Map<string, Promise<ReadyKernel>>();
  private readonly told = new Map<string, void>();

  constructor(
    private readonly job: LongJobOptions,
    private readonly onNote: (note: string) => void,
  ) {}

  for({ options }: Job): Promise<ReadyKernel> {
    const folder = searchedFolder(options);
    return once(this.byFolder, [folder, isModulePath(options.driver)], async () => {
      const { options: found, notes } = await withFoundKernel(options, folder);
      for (const note of notes) once(this.told, [note], () => this.onNote(note));
      return once(this.byFiles, [found.kernel, found.kdir], () => this.prepare(found));
    });
  }

  private async prepare(options: SessionOptions): Promise<ReadyKernel> {
    const { kernel, kdir, append, initrd } = options;
    // Built modules need no devkit.
    const linux = kernel && !kdir ? undefined : await ensureKernel(options, this.job);
    const image = linux?.image ?? kernel!;
    (await bootLinux({ image }, { ...bootOptionsOf(options), append, initrd })).dispose();
    const key = contentHash([
      (await describeImage(image)).hash,
      linux ? new BuildTools(linux).identity : '',
      initrd ? await fileHash(initrd) : '',
    ]);
    return { files: { kernel, kdir }, key };
  }
}
