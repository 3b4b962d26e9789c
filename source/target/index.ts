/** The choice of kernel and driver project. Nothing else in `source/` knows which kernel runs. */
import type { DriverProject } from '../../kernel/guest/driver.js';
import type { BootOptions, Guest } from '../../kernel/guest/index.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { UserError } from '../../kernel/host/user-error.js';
import {
  bundledTypeScriptDriver,
  checkTypeScriptDriverPath,
  findTypeScriptDriver,
  openTypeScriptDriver,
} from '../../kernel/toolchain/typescript/index.js';
import { amendedProject } from './amended-project.js';
import { isArchivePath } from './archive/archive-path.js';
import { withCopiedFiles } from './copied-files.js';
import { bootOptionsOf, type SessionOptions } from './options.js';

export interface Target {
  /** Its modules carry the parameters of `--param`. */
  readonly project: DriverProject;
  /** Boots a fresh guest with the files of `--copy`, and the user's options but for these changes. */
  readonly boot: (changes?: Partial<BootOptions>) => Promise<Guest>;
}

export interface OpenOptions extends LongJobOptions {
  /** Told which files were found without flags, or why they are not used, before any set-up. */
  readonly onNote?: (note: string) => void;
}

/** A kernel with its driver. Each loads its code only when it is used, to keep the other's start quick. */
interface Choice {
  check(): Promise<void>;
  open(job: OpenOptions): Promise<Target>;
}

/** Adds what is the same on both kernels. */
const equipped = (target: Target, { parameters, copy }: SessionOptions): Target => ({
  ...target,
  project: amendedProject(target.project, ({ module, ...result }) => ({
    ...result,
    module: module && { ...module, parameters },
  })),
  boot: withCopiedFiles(target.boot, copy),
});

const builtin = (driver: string, options: SessionOptions): Choice => ({
  check: () => checkTypeScriptDriverPath(driver),
  async open() {
    const boot: Target['boot'] = async (changes) => {
      const { bootBuiltin } = await import('../../kernel/builtin/boot.js');
      return bootBuiltin({ ...bootOptionsOf(options), ...changes });
    };
    return equipped({ project: await openTypeScriptDriver(driver), boot }, options);
  },
});

const linux = (options: SessionOptions): Choice => ({
  check: async () => (await import('./linux.js')).checkLinuxTarget(options),
  async open(job) {
    const { openLinuxTarget } = await import('./linux.js');
    return equipped(await openLinuxTarget(options, job), options);
  },
});

/** What it unpacks is opened as one of the other two. */
const archive = (options: SessionOptions): Choice => ({
  check: async () => (await import('./archive/archive-target.js')).checkArchive(options),
  open: async (job) => (await import('./archive/archive-target.js')).openArchive(options, job),
});

/** A flag in use that means something only on Linux. */
function linuxFlag(options: SessionOptions): string | undefined {
  const flags = {
    '--linux': options.linux || undefined,
    '--append': options.append,
    '--kernel': options.kernel,
    '--kdir': options.kdir,
    '--initrd': options.initrd,
    '--kconfig': options.kconfig,
    '--linux-source': options.linuxSource,
    '--cross-compile': options.crossCompile,
  };
  return Object.entries(flags).find(([, value]) => value !== undefined)?.[0];
}

/** Whether the user has asked for no driver and no kernel, so gets the built-in pair. */
export const isFirstVisit = (options: SessionOptions): boolean =>
  options.driver === undefined && linuxFlag(options) === undefined;

async function choose(options: SessionOptions): Promise<Choice> {
  const { driver } = options;
  if (isFirstVisit(options)) return builtin(bundledTypeScriptDriver, options);
  if (driver !== undefined && isArchivePath(driver)) return archive(options);
  const script = driver === undefined ? undefined : await findTypeScriptDriver(driver);
  if (script === undefined) return linux(options);
  const flag = linuxFlag(options);
  if (flag) {
    throw new UserError(
      `${flag} is for Linux, and ${script} runs on the built-in kernel. Leave the flag out, or name a C driver.`,
    );
  }
  return builtin(script, options);
}

/** Refuses a wrong path at once, before a set-up that may take minutes. */
export async function checkTarget(options: SessionOptions): Promise<void> {
  await (await choose(options)).check();
}

export async function openTarget(options: SessionOptions, job: OpenOptions): Promise<Target> {
  return (await choose(options)).open(job);
}
