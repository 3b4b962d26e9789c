/** What the probes need to know of a kernel. It is learnt from the running guest, so any Image will do. */
import type { Machine } from '../../../machine/machine.js';
import type { Program } from '../../user/program.js';
import { getpid, readFile, uname } from '../../user/system-calls.js';
import { findTaskLayout, type TaskLayout } from './task-layout.js';

export interface KernelFacts extends TaskLayout {
  readonly release: string;
  /** The text of `/proc/kallsyms`. */
  readonly kallsyms: string;
}

export function* learnKernelFacts(machine: Machine): Program<KernelFacts> {
  const { release } = yield* uname();
  const kallsyms = (yield* readFile('/proc/kallsyms')).toString('latin1');
  const pid = yield* getpid();
  return { release, kallsyms, ...findTaskLayout(machine, kallsyms, pid) };
}
