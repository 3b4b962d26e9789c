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
import { checkCopiedFiles, withCopiedFiles } from './copied-files.js';
import { OPTION_ROWS, type OptionName } from './option-table.js';
import { bootOptionsOf, isArchivePath, isModulePath, type SessionOptions } from './options.js';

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

/** Opens a target that has passed its checks. For Linux that may mean a set-up of some minutes. */
export type OpenTarget = (job: OpenOptions) => Promise<Target>;

/** Applies the options that work alike on both kernels. */
function withSharedOptions({ project, boot }: Target, options: SessionOptions): Target {
  const { parameters, copy, sanitize, hangAfter } = options;
  const bootWithFiles = withCopiedFiles(boot, copy);
  return {
    project: amendedProject(project, async (signal, wanted) => {
      const { module, ...result } = await project.build(signal, { sanitize, ...wanted });
      return { ...result, module: module && { ...module, parameters } };
    }),
    async boot(changes) {
      const guest = await bootWithFiles(changes);
      if (hangAfter !== undefined) guest.hangAfter = hangAfter * 1e9;
      return guest;
    },
  };
}

export const builtinBoot =
  (options: BootOptions): Target['boot'] =>
  async (changes) => {
    const { bootBuiltin } = await import('../../kernel/builtin/boot.js');
    return bootBuiltin({ ...bootOptionsOf(options), ...changes });
  };

/** A flag in use that means something only on Linux. */
function linuxFlag(options: SessionOptions): string | undefined {
  const isGiven = (name: OptionName): boolean => (options[name] ?? false) !== false;
  return OPTION_ROWS.find(([name, { group }]) => group === 'Kernel' && isGiven(name))?.[1].flag;
}

/** Whether the user has asked for no driver and no kernel, so gets the built-in pair. */
export const isFirstVisit = (options: SessionOptions): boolean =>
  options.driver === undefined && linuxFlag(options) === undefined;

/** Each kernel's code loads only when it is used, to keep the other's start quick. */
export async function checkDriver(options: SessionOptions): Promise<OpenTarget> {
  const { driver } = options;
  if (driver !== undefined && isArchivePath(driver))
    return (await import('./archive/archive-target.js')).checkArchive(driver, options);
  const bundled = isFirstVisit(options) ? bundledTypeScriptDriver : undefined;
  const script = driver === undefined ? bundled : await findTypeScriptDriver(driver);
  if (script === undefined) {
    const open = await (await import('./linux.js')).checkLinuxTarget(options);
    return async (job) => withSharedOptions(await open(job), options);
  }
  const flag = linuxFlag(options);
  if (flag) {
    throw new UserError(
      `--${flag} is for Linux, and ${script} runs on the built-in kernel. Leave the flag out, or name a C driver.`,
    );
  }
  await checkTypeScriptDriverPath(script);
  const boot = builtinBoot(options);
  return async () =>
    withSharedOptions({ project: await openTypeScriptDriver(script), boot }, options);
}

/**
 * For a batch, which checks the kernel of its C drivers once for all of them. Gives the driver's main
 * file if it is in TypeScript.
 */
export async function checkDriverOfBatch(
  driver: string,
  options: SessionOptions,
): Promise<string | undefined> {
  const script = await findTypeScriptDriver(driver);
  if (script || isModulePath(driver)) await checkDriver({ ...options, driver });
  else await (await import('./linux.js')).checkLinuxDriver(driver, options);
  return script;
}

/** Refuses a wrong driver, kernel or `--copy` at once, before a set-up that may take minutes. */
export async function checkTarget(options: SessionOptions): Promise<OpenTarget> {
  await checkCopiedFiles(options);
  return checkDriver(options);
}

export async function openTarget(options: SessionOptions, job: OpenOptions): Promise<Target> {
  return (await checkDriver(options))(job);
}
