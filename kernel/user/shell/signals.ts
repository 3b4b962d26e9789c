import type { Program } from '../../guest/program.js';
import { wait } from '../system-calls.js';
import { print, type Sink } from './streams.js';

/**
 * Signals by name, with what a shell says of a process that each has ended. It is silent about
 * SIGINT and SIGPIPE.
 */
export const SIGNALS: Readonly<Record<string, readonly [number: number, message?: string]>> = {
  HUP: [1, 'Hangup'],
  INT: [2],
  QUIT: [3, 'Quit'],
  ILL: [4, 'Illegal instruction'],
  TRAP: [5, 'Trace/breakpoint trap'],
  ABRT: [6, 'Aborted'],
  BUS: [7, 'Bus error'],
  FPE: [8, 'Floating point exception'],
  KILL: [9, 'Killed'],
  USR1: [10, 'User defined signal 1'],
  SEGV: [11, 'Segmentation fault'],
  USR2: [12, 'User defined signal 2'],
  PIPE: [13],
  ALRM: [14, 'Alarm clock'],
  TERM: [15, 'Terminated'],
  CONT: [18],
  STOP: [19],
  IO: [29, 'I/O possible'],
};

/** The status of a process that a signal has ended. */
export const statusOfSignal = (signal: number): number => 128 + signal;

/** Waits for a child, says so if a signal ended it, and gives its status. */
export function* awaitChild(pid: number, stderr: Sink): Program<number> {
  const { status, signal } = yield* wait(pid);
  const [, message] = Object.values(SIGNALS).find(([number]) => number === signal) ?? [];
  if (message) yield* print(stderr, `${message}\n`);
  return status;
}
