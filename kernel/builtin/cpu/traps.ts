/** What the kernel does about an exception in user mode. */
import { Cause, Pte } from '../../../machine/privileged.js';
import { Cost } from '../costs.js';
import { Oops } from '../modules/faults.js';
import { Signal, type Task } from '../process/task.js';
import { serveSystemCall } from '../syscalls/index.js';
import { KernelError, type Work } from '../work.js';

const PAGE_FAULT_USES: Readonly<Record<number, number>> = {
  [Cause.fetchPageFault]: Pte.X,
  [Cause.loadPageFault]: Pte.R,
  [Cause.storePageFault]: Pte.W,
};

const SIGNALS: Readonly<Record<number, number>> = {
  [Cause.illegalInstruction]: Signal.SIGILL,
  [Cause.breakpoint]: Signal.SIGTRAP,
  [Cause.loadMisaligned]: Signal.SIGBUS,
  [Cause.storeMisaligned]: Signal.SIGBUS,
};

/** Whether the page is there now, so that the instruction can be tried again. */
function bringInPage(task: Task, address: number, use: number): boolean {
  try {
    return task.space.resolve(address, use) !== undefined;
  } catch (error) {
    if (!(error instanceof KernelError)) throw error;
    task.kernel.log.print('error', `Out of memory: killed process ${task.pid} (${task.comm})`);
    task.signal = Signal.SIGKILL;
    return false;
  }
}

export function* handleException(task: Task, cause: number, address: number): Work {
  const use = PAGE_FAULT_USES[cause];
  if (cause === Cause.userCall) {
    try {
      yield* serveSystemCall(task);
    } catch (error) {
      if (!(error instanceof Oops)) throw error;
      task.signal = Signal.SIGSEGV;
    }
  } else if (use && bringInPage(task, address, use)) {
    yield Cost.page;
  } else {
    task.signal ||= SIGNALS[cause] ?? Signal.SIGSEGV;
  }
}
