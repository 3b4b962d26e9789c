import { fileURLToPath } from 'node:url';
import type { Diagnostic, DriverProject, ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { DriverError } from '../../kernel/host/user-error.js';
import { checkTarget } from '../target/index.js';
import { RunningDriver } from './running-driver.js';

export interface LaunchOptions {
  /** 1 to 8. Default: 4. */
  readonly harts?: number;
  /** 64 to 3072. Default: 1024. */
  readonly memoryMegabytes?: number;
  /** Default: `my-riscv-vm`. */
  readonly hostname?: string;
  /** Module parameters, each `name=value`. */
  readonly parameters?: readonly string[];
  /** Host files to put in the guest's `/`. */
  readonly copy?: readonly string[];
  /** The path of an Image to boot. Default: one beside the driver, or else the workbench's own. */
  readonly kernel?: string;
  /** The path of that kernel's devkit, to build against. A `.ko` needs none. */
  readonly kdir?: string;
  /** The path of an initramfs to unpack in the guest. */
  readonly initrd?: string;
  /** More of the kernel's command line. */
  readonly append?: string;
  /** Builds the workbench's own Linux with these as well, each `NAME=value` or a file of them. */
  readonly kconfig?: readonly string[];
}

const describe = ({ at, message }: Diagnostic): string =>
  at ? `${at.file}:${at.line}: ${message}` : message;

async function buildOnce(project: DriverProject): Promise<ModuleImage> {
  const { module, diagnostics } = await project.build().finally(() => project.dispose());
  if (module) return module;
  const errors = diagnostics.filter(({ severity }) => severity === 'error').map(describe);
  throw new DriverError([`${project.label} did not build.`, ...errors].join('\n'));
}

/**
 * Builds a driver, boots the kernel that it needs, and loads it. `driver` is a `.ts`, `.c` or
 * `.ko` file, or a folder. The first C driver sets Linux up, which takes minutes.
 */
export async function launch(
  driver: string | URL,
  options: LaunchOptions = {},
): Promise<RunningDriver> {
  const defaults = DEFAULT_BOOT_OPTIONS;
  const session = {
    driver: driver instanceof URL ? fileURLToPath(driver) : driver,
    harts: options.harts ?? defaults.harts,
    memoryMegabytes: options.memoryMegabytes ?? defaults.memoryMegabytes,
    hostname: options.hostname ?? defaults.hostname,
    copy: options.copy ?? [],
    parameters: options.parameters,
    kernel: options.kernel,
    kdir: options.kdir,
    initrd: options.initrd,
    append: options.append,
    kconfig: options.kconfig?.length ? options.kconfig : undefined,
  };
  const open = await checkTarget(session);
  const { project, boot } = await open({});
  const module = await buildOnce(project);
  const guest = await boot();
  try {
    await guest.load(module);
    return new RunningDriver(guest, module.name);
  } catch (error) {
    guest.dispose();
    throw error;
  }
}
