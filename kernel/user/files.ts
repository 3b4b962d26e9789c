/** System calls that describe files, with the structures that they fill on riscv64. */
import { AT_FDCWD, AT_SYMLINK_NOFOLLOW, O_DIRECTORY, O_RDONLY } from './abi.js';
import type { Program } from './program.js';
import { callForOutput, cString, withFile } from './system-calls.js';

/** `struct stat` */
const STAT = { outputLength: 128 };
const ST_MODE = 16;
const ST_RDEV = 32;
const ST_SIZE = 48;

/** `struct linux_dirent64` */
const D_RECLEN = 16;
const D_NAME = 19;

const PAGE = { outputLength: 4096 };

export interface FileStatus {
  readonly mode: number;
  readonly size: number;
  /** The numbers of a device node. */
  readonly major: number;
  readonly minor: number;
}

function decodeStatus({ output }: { output: Buffer }): FileStatus {
  const device = output.readUInt32LE(ST_RDEV);
  return {
    mode: output.readUInt32LE(ST_MODE),
    size: Number(output.readBigInt64LE(ST_SIZE)),
    major: (device >>> 8) & 0xfff,
    minor: (device & 0xff) | ((device >>> 12) & 0xfff00),
  };
}

export function* stat(path: string, flags = 0): Program<FileStatus> {
  return decodeStatus(yield* callForOutput('newfstatat', [AT_FDCWD, path, STAT, flags]));
}

export function lstat(path: string): Program<FileStatus> {
  return stat(path, AT_SYMLINK_NOFOLLOW);
}

export function* fstat(fd: number): Program<FileStatus> {
  return decodeStatus(yield* callForOutput('fstat', [fd, STAT]));
}

export function* readlink(path: string): Program<string> {
  const { value, output } = yield* callForOutput('readlinkat', [
    AT_FDCWD,
    path,
    PAGE,
    PAGE.outputLength,
  ]);
  return output.toString('utf8', 0, value);
}

/** The names in a folder, with `.` and `..`, in the kernel's order. */
export function listFolder(path: string): Program<string[]> {
  return withFile(path, O_RDONLY | O_DIRECTORY, function* (fd) {
    const names: string[] = [];
    for (;;) {
      const { value, output } = yield* callForOutput('getdents64', [fd, PAGE, PAGE.outputLength]);
      if (value === 0) return names;
      for (let entry = 0; entry < value; entry += output.readUInt16LE(entry + D_RECLEN)) {
        names.push(cString(output.subarray(entry + D_NAME)));
      }
    }
  });
}
