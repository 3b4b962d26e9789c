/** System calls as guest programs make them. Each throws a `SystemCallError` when it fails. */
import type { Nanoseconds } from '../guest/index.js';
import type { Argument, Program, SystemCallResult } from '../guest/program.js';
import * as abi from './abi.js';
import { SystemCallError, ZeroWriteError } from './errno.js';

export { SystemCallError };

/** The most that `readFile` and `writeAll` move in one call. */
const CHUNK_BYTES = 256 * 1024;
/** A driver may return 0 from `write` while it is full, so a reader gets a second to make room. */
const [WRITE_TRIES, WRITE_PAUSE] = [10, 100e6];
const UTSNAME_FIELD_BYTES = 65;
const SIGSET_BYTES = 8;

export function* systemCall(
  name: keyof typeof abi.SYS,
  args: readonly Argument[] = [],
  child?: Program<number | void>,
): Program<SystemCallResult> {
  const result = yield { number: abi.SYS[name], args, child };
  if (result.value < 0 && result.value >= -abi.MAX_ERRNO) {
    throw new SystemCallError(name, -result.value);
  }
  return result;
}

/** Makes a call that fills one buffer. */
export function* callForOutput(
  name: keyof typeof abi.SYS,
  args: readonly Argument[],
): Program<{ value: number; output: Buffer }> {
  const { value, outputs } = yield* systemCall(name, args);
  const [bytes = new Uint8Array()] = outputs;
  return { value, output: Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
}

/** Returns the error of a failed system call as a value. */
export function* attempt<Result>(program: Program<Result>): Program<Result | SystemCallError> {
  try {
    return yield* program;
  } catch (error) {
    if (error instanceof SystemCallError) return error;
    throw error;
  }
}

/** Returns `fallback` if a system call fails. */
export function* orElse<Result, Fallback>(
  program: Program<Result>,
  fallback: Fallback,
): Program<Result | Fallback> {
  const result = yield* attempt(program);
  return result instanceof SystemCallError ? fallback : result;
}

/** The text before the first NUL. */
export function cString(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('utf8', 0, end < 0 ? bytes.length : end);
}

export function* open(path: string, flags: number = abi.O_RDONLY, mode = 0o644): Program<number> {
  return (yield* systemCall('openat', [abi.AT_FDCWD, path, flags, mode])).value;
}

export function* close(fd: number): Program<void> {
  yield* systemCall('close', [fd]);
}

/** Runs `use` on an open file, and closes it whatever happens. */
export function* withFile<Result>(
  path: string,
  flags: number,
  use: (fd: number) => Program<Result>,
  mode?: number,
): Program<Result> {
  const fd = yield* open(path, flags, mode);
  try {
    return yield* use(fd);
  } finally {
    yield* close(fd);
  }
}

/** One read. The result is empty at the end of the file. */
export function* read(fd: number, length: number): Program<Buffer> {
  const { value, output } = yield* callForOutput('read', [fd, { outputLength: length }, length]);
  return output.subarray(0, value);
}

/** One write. Returns the number of bytes taken. */
export function* write(fd: number, data: Uint8Array | string): Program<number> {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  return (yield* systemCall('write', [fd, bytes, bytes.length])).value;
}

/** Like `write`, but takes at least one byte. Throws a `ZeroWriteError` if the file will not. */
export function* writeSome(fd: number, bytes: Uint8Array): Program<number> {
  for (let tries = 1; ; tries++) {
    const taken = yield* write(fd, bytes);
    if (taken !== 0) return taken;
    if (tries === WRITE_TRIES) throw new ZeroWriteError(bytes.length);
    yield* sleep(WRITE_PAUSE);
  }
}

export function* writeAll(fd: number, data: Uint8Array | string): Program<void> {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let done = 0; done < bytes.length;) {
    done += yield* writeSome(fd, bytes.subarray(done, done + CHUNK_BYTES));
  }
}

/** Reads up to the end of a file that has one. */
export function readFile(path: string): Program<Buffer> {
  return withFile(path, abi.O_RDONLY, function* (fd) {
    const chunks: Buffer[] = [];
    // Most files are small or come in small pieces, and the whole buffer of each read is copied out of the guest.
    for (let length = 4096; ;) {
      const chunk = yield* read(fd, length);
      if (chunk.length === 0) return Buffer.concat(chunks);
      chunks.push(chunk);
      if (chunk.length === length) length = Math.min(2 * length, CHUNK_BYTES);
    }
  });
}

export function writeFile(path: string, data: Uint8Array | string, mode = 0o644): Program<void> {
  return withFile(path, abi.O_WRONLY | abi.O_CREAT | abi.O_TRUNC, (fd) => writeAll(fd, data), mode);
}

export function* unlink(path: string): Program<void> {
  yield* systemCall('unlinkat', [abi.AT_FDCWD, path, 0]);
}

export function* mkdir(path: string, mode = 0o755): Program<void> {
  yield* systemCall('mkdirat', [abi.AT_FDCWD, path, mode]);
}

export function* mount(
  source: string,
  target: string,
  type: string,
  flags = 0,
  options = '',
): Program<void> {
  yield* systemCall('mount', [source, target, type, flags, options || 0]);
}

export function* umount(target: string): Program<void> {
  yield* systemCall('umount2', [target, 0]);
}

export function* pipe(flags = 0): Program<{ readEnd: number; writeEnd: number }> {
  const { output } = yield* callForOutput('pipe2', [{ outputLength: 8 }, flags]);
  return { readEnd: output.readInt32LE(0), writeEnd: output.readInt32LE(4) };
}

/** Copies a descriptor: onto `target`, or else onto the lowest that is free. */
export function* dup(fd: number, target?: number): Program<number> {
  if (target === fd) return fd;
  const call = target === undefined ? systemCall('dup', [fd]) : systemCall('dup3', [fd, target, 0]);
  return (yield* call).value;
}

export function* getpid(): Program<number> {
  return (yield* systemCall('getpid')).value;
}

/** Sets the name that `ps` and the kernel's reports show. */
export function* nameProcess(name: string): Program<void> {
  yield* systemCall('prctl', [abi.PR_SET_NAME, name]);
}

function timespec(time: Nanoseconds, moreSeconds = 0): Uint8Array {
  return abi.packLongs([moreSeconds + Math.floor(time / 1e9), Math.floor(time % 1e9)]);
}

export function* sleep(time: Nanoseconds): Program<void> {
  yield* systemCall('nanosleep', [timespec(time), 0]);
}

/** Reads one of the guest's clocks, by default the monotonic one. */
export function* clockTime(clock: number = abi.CLOCK_MONOTONIC): Program<Nanoseconds> {
  const { output } = yield* callForOutput('clock_gettime', [clock, { outputLength: 16 }]);
  return Number(output.readBigInt64LE(0)) * 1e9 + Number(output.readBigInt64LE(8));
}

/** Sets the wall clock to some time after a date, which is in whole seconds since 1970. */
export function* setWallClock(date: number, after: Nanoseconds): Program<void> {
  yield* systemCall('clock_settime', [abi.CLOCK_REALTIME, timespec(after, date)]);
}

/** Starts a child process, and gives its id. What `child` returns is its exit status. */
export function* fork(child: Program<number | void>): Program<number> {
  return (yield* systemCall('clone', [abi.SIGCHLD, 0, 0, 0, 0], child)).value;
}

/** Returns only by throwing: on success the process runs the other program from here on. */
export function* execve(
  path: string,
  argv: readonly string[],
  environment: readonly string[] = [],
): Program<void> {
  yield* systemCall('execve', [path, argv, environment]);
}

export interface ChildEnd {
  /** 0 when `WNOHANG` found no child that has ended. */
  readonly pid: number;
  /** As a shell gives it: the exit code, or 128 plus the signal. */
  readonly status: number;
  readonly signal?: number;
}

/** Waits for one child, or for any. */
export function* wait(pid = -1, options = 0): Program<ChildEnd> {
  const { value, output } = yield* callForOutput('wait4', [pid, { outputLength: 4 }, options, 0]);
  const word = value === 0 ? 0 : output.readInt32LE(0);
  const signal = word & 0x7f;
  return signal ? { pid: value, status: 128 + signal, signal } : { pid: value, status: word >> 8 };
}

export function* kill(pid: number, signal: number = abi.SIGKILL): Program<void> {
  yield* systemCall('kill', [pid, signal]);
}

export function* ignoreSignal(signal: number): Program<void> {
  // `struct sigaction`: the handler, the flags and the mask.
  yield* systemCall('rt_sigaction', [signal, abi.packLongs([abi.SIG_IGN, 0, 0]), 0, SIGSET_BYTES]);
}

export type Utsname = Record<'sysname' | 'nodename' | 'release' | 'version' | 'machine', string>;

export function* uname(): Program<Utsname> {
  const { output } = yield* callForOutput('uname', [{ outputLength: 6 * UTSNAME_FIELD_BYTES }]);
  const field = (index: number): string => cString(output.subarray(index * UTSNAME_FIELD_BYTES));
  return {
    sysname: field(0),
    nodename: field(1),
    release: field(2),
    version: field(3),
    machine: field(4),
  };
}

export function* sethostname(name: string): Program<void> {
  yield* systemCall('sethostname', [name, Buffer.byteLength(name)]);
}
