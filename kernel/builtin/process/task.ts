import { SIGCHLD, SIGKILL, SIGPIPE } from '../../user/abi.js';
import { WaitQueue } from '../cpu/wait-queue.js';
import { Descriptors } from '../fs/descriptors.js';
import type { Kernel } from '../kernel.js';
import type { AddressSpace } from '../memory/address-space.js';
import type { DriverCall } from '../modules/driver-call.js';
import type { Work } from '../work.js';
import { CpuAccount } from './cpu-time.js';
import { TrapFrame } from './trap-frame.js';

/** A signal wakes a task that is `sleeping`, but not one that is `blocked`. */
export type TaskState = 'runnable' | 'sleeping' | 'blocked' | 'zombie';

export const INIT_PID = 1;

/** A process. Each has one thread. */
export class Task {
  readonly frame: TrapFrame;
  /** A new task is blocked until it has been set up. */
  state: TaskState = 'blocked';
  /** The kernel code that it is in the middle of. Without any, it belongs in user mode. */
  work: Work | undefined;
  comm = '';
  parent: Task | undefined;
  group: number;
  readonly childEnded = new WaitQueue();
  /** For `wait4`, once it is a zombie. */
  waitStatus = 0;

  /** The signal that will end it, or 0. */
  signal = 0;
  ignoredSignals = new Set<number>();

  nice = 0;
  /** The cycles that it has run, weighted by `nice`. */
  runtime = 0;
  readonly cpuAccount = new CpuAccount();

  descriptors = new Descriptors();
  /** Absolute, and free of links. */
  workingFolder = '/';

  /** The call into a driver that it is making, if any. */
  driverCall: DriverCall | undefined;
  /** Whether a driver has crashed while serving it. */
  oopsed = false;
  /** How many spinlocks and RCU read locks it holds. It must not sleep unless this is 0. */
  atomicDepth = 0;

  constructor(
    readonly kernel: Kernel,
    readonly pid: number,
    public space: AddressSpace,
  ) {
    this.frame = new TrapFrame(kernel.pages);
    this.group = pid;
  }
}

export const Signal = { SIGILL: 4, SIGTRAP: 5, SIGBUS: 7, SIGKILL, SIGSEGV: 11, SIGPIPE } as const;

/** SIGCHLD, the signals of job control, SIGURG and SIGWINCH. */
const HARMLESS = new Set([0, SIGCHLD, 18, 19, 20, 21, 22, 23, 28]);

/** Signals have no handlers here. One that is not ignored ends the task before it reaches user mode. */
export function sendSignal(task: Task, signal: number): void {
  if (HARMLESS.has(signal) || task.ignoredSignals.has(signal) || task.pid === INIT_PID) return;
  const { scheduler } = task.kernel;
  task.signal ||= signal;
  if (task.state === 'sleeping') scheduler.wake(task);
  else scheduler.cpus.find(({ current }) => current === task)?.interrupt();
}
