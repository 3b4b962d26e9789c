/** The choice of kernel and driver project. Nothing else in `source/` knows which kernel runs. */
import type { DriverProject } from '../../kernel/driver.js';
import { bundledCDriver } from '../../kernel/drivers/index.js';
import type { BootOptions, Guest } from '../../kernel/guest.js';
import { checkCDriverPath, openCDriver } from '../../kernel/linux/build/index.js';
import type { LongJobOptions } from '../../kernel/progress.js';
import type { SessionOptions } from './options.js';

export interface Target {
  readonly project: DriverProject;
  /** Boots a fresh guest, with the user's options but for these changes. */
  readonly boot: (changes?: Partial<BootOptions>) => Promise<Guest>;
}

/** Refuses a wrong path at once, before a set-up that may take minutes. */
export async function checkTarget({ driver }: SessionOptions): Promise<void> {
  if (driver !== undefined) await checkCDriverPath(driver);
}

export async function openTarget(options: SessionOptions, job: LongJobOptions): Promise<Target> {
  const { driver = bundledCDriver, linuxSource, crossCompile } = options;
  const { ensureLinux } = await import('../../kernel/linux/setup/index.js');
  const linux = await ensureLinux({ linuxSource, crossCompile, ...job });
  return {
    project: await openCDriver(driver, linux),
    async boot(changes) {
      const { bootLinux } = await import('../../kernel/linux/boot.js');
      const { harts, memoryMegabytes, hostname, append } = options;
      return bootLinux(linux, { harts, memoryMegabytes, hostname, append, ...changes });
    },
  };
}
