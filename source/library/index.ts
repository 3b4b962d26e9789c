/** The package's main export, for testing a driver from a program. See docs/library.md. */
export type { LaunchOptions } from '../target/option-table.js';
export { launch } from './launch.js';
export type { RunningDriver, ShellResult } from './running-driver.js';
export * as sys from './system-calls.js';

export type { Diagnostic, SourceLine } from '../../kernel/guest/driver.js';
export type { Fault, Leak } from '../../kernel/guest/fault.js';
export {
  GuestError,
  type LockStatistics,
  type LogLine,
  type RunOptions,
} from '../../kernel/guest/index.js';
export { FULL_MASK, KFETCH_FIELDS, KFETCH_PATH } from '../kfetch/device.js';
export { UserError } from '../../kernel/host/user-error.js';
export { SystemCallError } from '../../kernel/user/errno.js';
export type { KfetchBlock } from '../kfetch/client.js';
export type { Program } from '../../kernel/guest/program.js';
