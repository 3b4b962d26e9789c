/** What the probes need to know of a kernel. It is learnt from the running guest, so any Image will do. */
import { Slot } from '../../../machine/layout.js';
import type { Machine } from '../../../machine/machine.js';
import type { Program } from '../../guest/program.js';
import { attempt, getpid, readFile, SystemCallError, uname } from '../../user/system-calls.js';
import { MissingOptionsError } from '../boot/failure.js';
import { KernelMemory, POINTER_SIZE } from './kernel-memory.js';
import { functionAt } from './kernel-symbols.js';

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

interface TaskLayout {
  /** The address of `init_task`, whose `tasks` is the head of the list of processes. */
  readonly initTask: number;
  readonly pidOffset: number;
  readonly tasksOffset: number;
  readonly signalOffset: number;
  readonly threadNodeOffset: number;
  /** The offset of `thread`, where a task without a CPU has its `ra`, `sp` and `s0`. */
  readonly threadOffset: number;
}

/** The offset of `thread_head` in `struct signal_struct`, after four counters. */
export const THREAD_HEAD_OFFSET = 16;
/** No configuration makes a task larger. */
const TASK_BYTES = 16_384;
const KTHREADD_PID = 2;

const offsets = (step: number): number[] =>
  Array.from({ length: TASK_BYTES / step }, (_, index) => index * step);

function find(member: string, step: number, isIt: (offset: number) => boolean): number {
  const offset = offsets(step).find(isIt);
  if (offset === undefined)
    throw new MissingOptionsError(
      `Cannot find ${member} in its struct task_struct`,
      'CONFIG_FRAME_POINTER, and no CONFIG_RANDSTRUCT',
    );
  return offset;
}

/**
 * Finds the members by their values, as there is no debug information. It must be called from a
 * process with one thread, in user mode, where `sscratch` points to its task.
 */
function findTaskLayout(machine: Machine, kallsyms: string, pid: number): TaskLayout {
  const hart = machine.runningHart!;
  const memory = new KernelMemory(machine, hart);
  const task = hart.number(Slot.sscratch);
  // `pid` and `tgid` lie side by side.
  const pidOffset = find('pid', 4, (at) =>
    [0, 4].every((to) => memory.int(task + at + to) === pid),
  );

  const taskInRing = (offset: number, wanted: number): number | undefined =>
    memory
      .ring(task + offset)
      .map((node) => node - offset)
      .find((other) => memory.int(other + pidOffset) === wanted);
  const tasksOffset = find('tasks', POINTER_SIZE, (at) =>
    [0, 1, KTHREADD_PID].every((wanted) => taskInRing(at, wanted)),
  );

  // The only thread of a process is in a ring with the head alone.
  const threadNodeVia = (signalOffset: number): number | undefined => {
    const ring = memory.ring(memory.pointer(task + signalOffset) + THREAD_HEAD_OFFSET);
    const offset = ring.length === 1 ? ring[0]! - task : 0;
    return offset > pidOffset && offset < signalOffset ? offset : undefined;
  };
  const signalOffset = find('signal', POINTER_SIZE, (at) => threadNodeVia(at) !== undefined);

  const sleeper = taskInRing(tasksOffset, KTHREADD_PID)!;
  const threadOffset = find(
    'thread',
    POINTER_SIZE,
    (at) => functionAt({ kallsyms }, memory.pointer(sleeper + at)) === '__schedule',
  );
  return {
    initTask: taskInRing(tasksOffset, 0)!,
    pidOffset,
    tasksOffset,
    signalOffset,
    threadNodeOffset: threadNodeVia(signalOffset)!,
    threadOffset,
  };
}
