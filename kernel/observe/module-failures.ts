/** Says why `insmod` or `rmmod` failed. The kernel's errno alone seldom does. */
import type { LogLine } from '../guest/index.js';
import { DriverError, UserError } from '../host/user-error.js';
import { type ErrorName, strerror, type SystemCallError } from '../user/errno.js';
import { isIncidental } from './kernel-log.js';

const MAX_LOG_LINES = 6;

const DEFERRAL_HINT =
  'It means that something the driver needs is not there yet. Only a probe function is tried again, never an init function.';

const UNLOAD_HINTS: Partial<Record<ErrorName, string>> = {
  EAGAIN: 'The module is in use: a process still has its device open.',
  EBUSY: 'The module has no exit function, or its init or exit function never returned.',
  ENOENT: 'The module is not loaded.',
};

function headline(command: string, name: string, { errno, code }: SystemCallError): string {
  const words = strerror(errno);
  return `${command} ${name} failed: ${words} (${code && !words.includes(code) ? code : errno})`;
}

/** `log` is what the kernel printed meanwhile. */
export function explainLoadFailure(
  name: string,
  error: SystemCallError,
  log: readonly LogLine[],
  advice: readonly string[] = [],
): UserError {
  const logged = log.map(({ text }) => text).filter((text) => !isIncidental(text));
  const silent = `The kernel logged no reason, so see where the module's init function returns -${error.code ?? error.errno}.`;
  const lines = logged.length + advice.length > 0 ? logged.slice(-MAX_LOG_LINES) : [silent];
  if (error.code === 'EPROBE_DEFER') lines.push(DEFERRAL_HINT);
  return new DriverError([headline('insmod', name, error), ...lines, ...advice].join('\n'));
}

export function explainUnloadFailure(name: string, error: SystemCallError): UserError {
  const hint = error.code && UNLOAD_HINTS[error.code];
  return new DriverError([headline('rmmod', name, error), ...(hint ? [hint] : [])].join('\n'));
}
