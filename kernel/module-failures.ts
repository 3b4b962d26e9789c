/** Says why `insmod` or `rmmod` failed. The kernel's errno alone seldom does. */
import type { LogLine } from './guest.js';
import { ExitCode, UserError } from './user-error.js';
import { type ErrorName, strerror, type SystemCallError } from './user/errno.js';

const MOST_LOG_LINES = 6;
/** Every module that was not built with the kernel gets this line. */
const ROUTINE = /loading out-of-tree module taints kernel/;

const UNLOAD_HINTS: Partial<Record<ErrorName, string>> = {
  EAGAIN: 'The module is in use: a process still has its device open.',
  EBUSY: 'The module has no exit function, or its init or exit function never returned.',
  ENOENT: 'The module is not loaded.',
};

const headline = (command: string, name: string, { errno, code }: SystemCallError): string =>
  `${command} ${name} failed: ${strerror(errno)} (${code ?? errno})`;

/** `log` is what the kernel printed meanwhile. */
export function explainLoadFailure(
  name: string,
  error: SystemCallError,
  log: readonly LogLine[],
  advice: readonly string[] = [],
): UserError {
  const said = log.map(({ text }) => text).filter((text) => !ROUTINE.test(text));
  const silent = `The kernel logged no reason, so see where the module's init function returns -${error.code ?? error.errno}.`;
  const lines = said.length + advice.length > 0 ? said.slice(-MOST_LOG_LINES) : [silent];
  return new UserError(
    [headline('insmod', name, error), ...lines, ...advice].join('\n'),
    ExitCode.driverFault,
  );
}

export function explainUnloadFailure(name: string, error: SystemCallError): UserError {
  const hint = error.code && UNLOAD_HINTS[error.code];
  return new UserError(
    [headline('rmmod', name, error), ...(hint ? [hint] : [])].join('\n'),
    ExitCode.driverFault,
  );
}
