import { fileURLToPath } from 'node:url';
import type { Diagnostic, DriverProject, ModuleImage } from '../../kernel/guest/driver.js';
import type { Fault } from '../../kernel/guest/fault.js';
import { DriverError, UserError } from '../../kernel/host/user-error.js';
import { findingOfLeak } from '../check/finding.js';
import { DRIVER_NAMES } from '../kfetch/device.js';
import { checkTarget } from '../target/index.js';
import { type LaunchOptions, type OptionValues, readOptions } from '../target/option-table.js';
import { withDefaults } from '../target/options.js';
import { RunningDriver } from './running-driver.js';

/** A driver may warn in every call. */
const MAX_FAULTS = 1000;

const describe = ({ at, message }: Pick<Diagnostic, 'at' | 'message'>): string =>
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
  const given = readOptions((name, row) =>
    row.cliOnly ? undefined : (options as OptionValues)[name],
  );
  const file = driver instanceof URL ? fileURLToPath(driver) : driver;
  const open = await checkTarget(
    withDefaults({ ...given, driver: file, driverNames: DRIVER_NAMES }),
  );
  const { project, boot } = await open({});
  const module = await buildOnce(project);
  const guest = await boot();
  const faults: Fault[] = [];
  guest.onFault((fault) => faults.length < MAX_FAULTS && faults.push(fault));
  try {
    await guest.load(module);
    return new RunningDriver(guest, module.name, faults);
  } catch (error) {
    if (error instanceof UserError) {
      for (const leak of await guest.leaks().catch(() => []))
        error.message += `\n${describe(findingOfLeak(leak, 'After its init failed,'))}`;
    }
    guest.dispose();
    throw error;
  }
}
