import { SYS } from '../../user/abi.js';
import type { Task } from '../process/task.js';
import type { Work } from '../work.js';

/** The calls of our own guest programs, and those that a static C library adds. */
export const NUMBERS = {
  ...SYS,
  fcntl: 25,
  faccessat: 48,
  writev: 66,
  pwrite64: 68,
  pselect6: 72,
  ppoll: 73,
  exit: 93,
  set_tid_address: 96,
  clock_getres: 114,
  clock_nanosleep: 115,
  sched_getaffinity: 123,
  sched_yield: 124,
  tgkill: 131,
  rt_sigprocmask: 135,
  getpriority: 141,
  times: 153,
  getpgid: 155,
  getrusage: 165,
  getcpu: 168,
  gettimeofday: 169,
  getppid: 173,
  getuid: 174,
  geteuid: 175,
  getgid: 176,
  getegid: 177,
  gettid: 178,
  sysinfo: 179,
  brk: 214,
  munmap: 215,
  mmap: 222,
  mprotect: 226,
  getrandom: 278,
} as const;

/** Returns its result, or throws a `KernelError`. */
export type SystemCall = (task: Task, ...args: number[]) => number | Work<number>;

export type SystemCalls = Partial<Record<keyof typeof NUMBERS, SystemCall>>;
