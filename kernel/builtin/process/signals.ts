/** Signals have no handlers here: one either ends the process or is ignored. */
import { SIGCHLD, SIGKILL, SIGPIPE } from '../../user/abi.js';
import { INIT_PID, type Task } from './task.js';

export const Signal = { SIGILL: 4, SIGTRAP: 5, SIGBUS: 7, SIGKILL, SIGSEGV: 11, SIGPIPE } as const;

/** SIGCHLD, the signals of job control, SIGURG and SIGWINCH. */
const HARMLESS = new Set([0, SIGCHLD, 18, 19, 20, 21, 22, 23, 28]);

/** The task acts on it when it is next about to return to user mode. */
export function sendSignal(task: Task, signal: number): void {
  if (HARMLESS.has(signal) || task.ignoredSignals.has(signal) || task.pid === INIT_PID) return;
  const { scheduler } = task.kernel;
  task.signal ||= signal;
  if (task.state === 'sleeping') scheduler.wake(task);
  else scheduler.cpus.find(({ current }) => current === task)?.interrupt();
}
