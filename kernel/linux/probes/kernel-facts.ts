/** What the probes need to know of a kernel. It is learnt from the running guest, so any Image will do. */
import { Slot } from '../../../machine/layout.js';
import type { Machine } from '../../../machine/machine.js';
import type { Program } from '../../user/program.js';
import { getpid, readFile, uname } from '../../user/system-calls.js';

export interface KernelFacts {
  readonly release: string;
  /** The text of `/proc/kallsyms`. */
  readonly kallsyms: string;
  /** Where `pid` lies in `struct task_struct`. */
  readonly pidOffset: number;
}

/** `pid` lies well within this much of a task. */
const TASK_BYTES = 4096;

/**
 * While a process is in user mode, `sscratch` points to its task. There `pid` and `tgid` lie side by
 * side, and in a process with one thread both hold its id.
 */
function* findPidOffset(machine: Machine): Program<number> {
  const pid = yield* getpid();
  const hart = machine.runningHart!;
  const task = machine.virtualMemory.read(hart, hart.number(Slot.sscratch), TASK_BYTES);
  const words = new Int32Array(task?.buffer ?? new ArrayBuffer(0));
  const index = words.findIndex((word, at) => word === pid && words[at + 1] === pid);
  if (index < 0) throw new Error('Cannot find the process id in struct task_struct');
  return index * words.BYTES_PER_ELEMENT;
}

export function* learnKernelFacts(machine: Machine): Program<KernelFacts> {
  return {
    release: (yield* uname()).release,
    kallsyms: (yield* readFile('/proc/kallsyms')).toString('latin1'),
    pidOffset: yield* findPidOffset(machine),
  };
}

const ADDRESS_DIGITS = 16;

/** The address of a kernel function. Lines read `ffffffff80012345 T name`. */
export function addressOf({ kallsyms }: KernelFacts, name: string): number | undefined {
  const end = kallsyms.indexOf(` ${name}\n`);
  if (end < 0) return undefined;
  const start = kallsyms.lastIndexOf('\n', end) + 1;
  return Number(BigInt.asIntN(64, BigInt(`0x${kallsyms.slice(start, start + ADDRESS_DIGITS)}`)));
}
