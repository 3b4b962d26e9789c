/** System calls that describe and change files, with the structures that they fill on riscv64. */
import path from 'node:path/posix';
import type { Program } from '../guest/program.js';
import * as abi from './abi.js';
import { callForOutput, cString, orElse, readFile, systemCall, withFile } from './system-calls.js';

const STAT = { outputLength: abi.Stat.end };
const PAGE = { outputLength: 4096 };

const FILE_TYPES = {
  [abi.S_IFIFO]: 'fifo',
  [abi.S_IFCHR]: 'character',
  [abi.S_IFDIR]: 'folder',
  [abi.S_IFBLK]: 'block',
  [abi.S_IFREG]: 'file',
  [abi.S_IFLNK]: 'link',
  [abi.S_IFSOCK]: 'socket',
} as const;

export type FileType = (typeof FILE_TYPES)[keyof typeof FILE_TYPES];

const typeOfMode = (mode: number): FileType =>
  FILE_TYPES[(mode & abi.S_IFMT) as keyof typeof FILE_TYPES] ?? 'file';

export interface FolderEntry {
  readonly name: string;
  /** Of the entry itself, so a link to a folder is a `link`. */
  readonly type: FileType;
}

export interface FileStatus {
  readonly type: FileType;
  readonly mode: number;
  readonly size: number;
  /** The numbers of a device node. */
  readonly major: number;
  readonly minor: number;
}

function decodeStatus({ output }: { output: Buffer }): FileStatus {
  const mode = output.readUInt32LE(abi.Stat.mode);
  return {
    type: typeOfMode(mode),
    mode,
    size: Number(output.readBigInt64LE(abi.Stat.size)),
    ...abi.decodeDevice(output.readUInt32LE(abi.Stat.device)),
  };
}

export function* stat(path: string, flags = 0): Program<FileStatus> {
  return decodeStatus(yield* callForOutput('newfstatat', [abi.AT_FDCWD, path, STAT, flags]));
}

export function lstat(path: string): Program<FileStatus> {
  return stat(path, abi.AT_SYMLINK_NOFOLLOW);
}

export function* fstat(fd: number): Program<FileStatus> {
  return decodeStatus(yield* callForOutput('fstat', [fd, STAT]));
}

export function* readlink(path: string): Program<string> {
  const { value, output } = yield* callForOutput('readlinkat', [
    abi.AT_FDCWD,
    path,
    PAGE,
    PAGE.outputLength,
  ]);
  return output.toString('utf8', 0, value);
}

/** The entries of a folder, with `.` and `..`, in the kernel's order. */
function allEntries(path: string): Program<FolderEntry[]> {
  return withFile(path, abi.O_RDONLY | abi.O_DIRECTORY, function* (fd) {
    const entries: FolderEntry[] = [];
    for (;;) {
      const { value, output } = yield* callForOutput('getdents64', [fd, PAGE, PAGE.outputLength]);
      if (value === 0) return entries;
      for (let entry = 0; entry < value; entry += output.readUInt16LE(entry + abi.Dirent.length)) {
        entries.push({
          name: cString(output.subarray(entry + abi.Dirent.name)),
          // `d_type` is the top four bits of the mode.
          type: typeOfMode(output.readUInt8(entry + abi.Dirent.type) << 12),
        });
      }
    }
  });
}

/** The names in a folder, with `.` and `..`, in the kernel's order. */
export function* listFolder(path: string): Program<string[]> {
  return (yield* allEntries(path)).map(({ name }) => name);
}

/** The entries of a folder, without `.` and `..`, sorted by name. */
export function* readFolder(path: string): Program<FolderEntry[]> {
  return (yield* allEntries(path))
    .filter(({ name }) => name !== '.' && name !== '..')
    .sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function* chdir(path: string): Program<void> {
  yield* systemCall('chdir', [path]);
}

/** The working folder, free of links. */
export function* getcwd(): Program<string> {
  return cString((yield* callForOutput('getcwd', [PAGE, PAGE.outputLength])).output);
}

export function* chmod(path: string, mode: number): Program<void> {
  yield* systemCall('fchmodat', [abi.AT_FDCWD, path, mode]);
}

/** `mode` holds the type, such as `S_IFCHR`. */
export function* mknod(path: string, mode: number, major = 0, minor = 0): Program<void> {
  yield* systemCall('mknodat', [abi.AT_FDCWD, path, mode, abi.encodeDevice(major, minor)]);
}

export function* rmdir(path: string): Program<void> {
  yield* systemCall('unlinkat', [abi.AT_FDCWD, path, abi.AT_REMOVEDIR]);
}

export function* lseek(fd: number, offset: number, whence: number): Program<number> {
  return (yield* systemCall('lseek', [fd, offset, whence])).value;
}

export function* ftruncate(fd: number, size: number): Program<void> {
  yield* systemCall('ftruncate', [fd, size]);
}

/** Unlike `path.join`, this leaves `.` and `..` for the kernel, which knows the links. */
export function joinPath(folder: string, name: string): string {
  return folder.endsWith('/') ? folder + name : `${folder}/${name}`;
}

/** The text of one of the kernel's own files, without its last newline. Empty if there is none. */
export function* readText(file: string): Program<string> {
  return String(yield* orElse(readFile(file), '')).trimEnd();
}

export function* namesIn(folder: string): Program<string[]> {
  return (yield* orElse(readFolder(folder), [])).map(({ name }) => name);
}

/** Where a link leads, as an absolute path. The link's folder must be free of links. */
export function* targetOf(link: string): Program<string | undefined> {
  const target = yield* orElse(readlink(link), undefined);
  return target && path.resolve(path.dirname(link), target);
}
