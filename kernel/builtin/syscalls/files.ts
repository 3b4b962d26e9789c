/** System calls on descriptors. */
import { O_APPEND, O_CLOEXEC, O_CREAT, O_DIRECTORY, O_NONBLOCK, UMASK } from '../../user/abi.js';
import { MAX_DESCRIPTORS } from '../fs/descriptors.js';
import { Folder } from '../fs/nodes.js';
import { OpenFile } from '../fs/open-file.js';
import { resolvePath } from '../fs/paths.js';
import { Pipe } from '../fs/pipe.js';
import { RamFile } from '../fs/ram-file.js';
import { getLongs, putInts } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, statusOf, type Work } from '../work.js';
import type { SystemCall, SystemCalls } from './numbers.js';

const O_EXCL = 0o200;
const LAST_WHENCE = 4;
const MAX_VECTORS = 1024;
const Fcntl = { DUPFD: 0, GETFD: 1, SETFD: 2, GETFL: 3, SETFL: 4 } as const;
const CHANGEABLE_FLAGS = O_APPEND | O_NONBLOCK;

export const fileOf = (task: Task, fd: number): OpenFile => task.descriptors.get(fd).file;

function* openat(task: Task, at: number, path: number, flags: number, mode: number): Work<number> {
  const fd = task.descriptors.lowestFree();
  const place = yield* resolvePath(task, at, path);
  let { node } = place;
  if (node && flags & O_CREAT && flags & O_EXCL) fail('EEXIST');
  if (!node) {
    if (!(flags & O_CREAT)) fail('ENOENT');
    node = new RamFile(task.kernel.pages, mode & 0o7777 & ~UMASK);
    place.folder.editable().set(place.name, node);
  }
  const file = new OpenFile(node, flags & ~O_CLOEXEC, place.path);
  if (node instanceof Folder && file.isWritable) fail('EISDIR');
  if (!(node instanceof Folder) && flags & O_DIRECTORY) fail('ENOTDIR');
  file.operations = yield* node.open(task, file);
  return task.descriptors.install(fd, file, (flags & O_CLOEXEC) !== 0);
}

function atOffset(kind: 'read' | 'write'): SystemCall {
  return (task, fd, address, count, offset) => {
    if (offset < 0) fail('EINVAL');
    const file = fileOf(task, fd);
    return file.node instanceof Pipe
      ? fail('ESPIPE')
      : file.transfer(task, kind, address, count, offset);
  };
}

function* writev(task: Task, fd: number, vectors: number, count: number): Work<number> {
  const file = fileOf(task, fd);
  if (count < 0 || count > MAX_VECTORS) fail('EINVAL');
  const words = yield* getLongs(task, vectors, 2 * count);
  let total = 0;
  while (words.length > 0) {
    const [address = 0, length = 0] = words.splice(0, 2);
    if (length === 0) continue;
    const done = yield* statusOf(() => file.transfer(task, 'write', address, length));
    if (done < 0) return total || done;
    total += done;
    if (done < length) break;
  }
  return total;
}

function fcntl(task: Task, fd: number, command: number, argument: number): number | Work<number> {
  const { descriptors } = task;
  const descriptor = descriptors.get(fd);
  const { shared } = descriptor.file;
  switch (command) {
    case Fcntl.DUPFD:
      if (argument < 0 || argument >= MAX_DESCRIPTORS) fail('EINVAL');
      return descriptors.duplicate(task, fd, descriptors.lowestFree(argument), false);
    case Fcntl.GETFD:
      return Number(descriptor.closeOnExec);
    case Fcntl.SETFD:
      descriptor.closeOnExec = (argument & 1) !== 0;
      return 0;
    case Fcntl.GETFL:
      return shared.f_flags;
    case Fcntl.SETFL:
      shared.f_flags = (shared.f_flags & ~CHANGEABLE_FLAGS) | (argument & CHANGEABLE_FLAGS);
      return 0;
    default:
      return fail('EINVAL');
  }
}

export const fileCalls: SystemCalls = {
  openat,
  writev,
  fcntl,
  read: (task, fd, to, count) => fileOf(task, fd).transfer(task, 'read', to, count),
  write: (task, fd, from, count) => fileOf(task, fd).transfer(task, 'write', from, count),
  pread64: atOffset('read'),
  pwrite64: atOffset('write'),

  *close(task, fd) {
    yield* task.descriptors.close(task, fd);
    return 0;
  },

  lseek(task, fd, offset, whence) {
    const file = fileOf(task, fd);
    return whence >>> 0 > LAST_WHENCE ? fail('EINVAL') : file.seek(task, offset, whence);
  },

  ftruncate(task, fd, size) {
    const { node, isWritable } = fileOf(task, fd);
    if (size < 0 || !isWritable || !(node instanceof RamFile)) fail('EINVAL');
    node.resize(size);
    return 0;
  },

  ioctl: (task, fd, command, argument) =>
    fileOf(task, fd).operations.ioctl?.(task, command >>> 0, argument) ?? fail('ENOTTY'),

  dup: (task, fd) => fcntl(task, fd, Fcntl.DUPFD, 0),

  dup3(task, fd, target, flags) {
    if (fd === target || flags & ~O_CLOEXEC) fail('EINVAL');
    if (target < 0 || target >= MAX_DESCRIPTORS) fail('EBADF');
    return task.descriptors.duplicate(task, fd, target, flags !== 0);
  },

  *pipe2(task, ends, flags) {
    const { descriptors } = task;
    if (flags & ~(O_CLOEXEC | O_NONBLOCK)) fail('EINVAL');
    const readFd = descriptors.lowestFree();
    const writeFd = descriptors.lowestFree(readFd + 1);
    yield* putInts(task, ends, [readFd, writeFd]);
    const { readEnd, writeEnd } = new Pipe(flags & O_NONBLOCK);
    descriptors.install(readFd, readEnd, (flags & O_CLOEXEC) !== 0);
    descriptors.install(writeFd, writeEnd, (flags & O_CLOEXEC) !== 0);
    return 0;
  },
};
