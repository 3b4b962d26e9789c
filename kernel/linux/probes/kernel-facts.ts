/** What the probes need to know of a kernel. It is learnt from the running guest, so any Image will do. */
import type { Machine } from '../../../machine/machine.js';
import type { Program } from '../../guest/program.js';
import { attempt, getpid, readFile, SystemCallError, uname } from '../../user/system-calls.js';
import { MissingOptionsError } from '../boot/failure.js';
import { findTaskLayout, type TaskLayout } from './task-layout.js';

export interface KernelFacts extends TaskLayout {
  readonly release: string;
  /** The text of `/proc/kallsyms`. */
  readonly kallsyms: string;
}

export function* learnKernelFacts(machine: Machine): Program<KernelFacts> {
  const { release } = yield* uname();
  const symbols = yield* attempt(readFile('/proc/kallsyms'));
  if (symbols instanceof SystemCallError)
    throw new MissingOptionsError(
      `It cannot read /proc/kallsyms: ${symbols.message}`,
      'CONFIG_KALLSYMS',
    );
  const kallsyms = symbols.toString('latin1');
  const pid = yield* getpid();
  return { release, kallsyms, ...findTaskLayout(machine, kallsyms, pid) };
}
