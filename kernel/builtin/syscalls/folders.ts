/** System calls on names and folders. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { MAJOR, MINOR, MKDEV } from '../../drivers/api/fs.js';
import {
  AT_FDCWD,
  AT_REMOVEDIR,
  AT_SYMLINK_NOFOLLOW,
  decodeDevice,
  Dirent,
  encodeDevice,
  S_IFBLK,
  S_IFCHR,
  S_IFMT,
  Stat,
  UMASK,
} from '../../user/abi.js';
import {
  DeviceNode,
  Folder,
  GeneratedFile,
  GeneratedFolder,
  Link,
  type Node,
} from '../fs/nodes.js';
import { findNode, resolvePath, resolveNewFolder } from '../fs/paths.js';
import { getString, putBytes } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import { fileOf } from './files.js';
import type { SystemCalls } from './numbers.js';

const AT_EMPTY_PATH = 0x1000;
const X_OK = 1;

function* putStatus(task: Task, to: number, { mode, size = 0, device = 0 }: Node): Work<number> {
  const status = Buffer.alloc(Stat.end);
  status.writeUInt32LE(mode, Stat.mode);
  status.writeUInt32LE(1, Stat.links);
  status.writeUInt32LE(encodeDevice(MAJOR(device), MINOR(device)), Stat.device);
  status.writeBigInt64LE(BigInt(size), Stat.size);
  status.writeUInt32LE(PAGE_SIZE, Stat.blockSize);
  yield* putBytes(task, to, status);
  return 0;
}

function folderEntry(name: string, { mode }: Node, index: number): Buffer {
  const entry = Buffer.alloc(Math.ceil((Dirent.name + Buffer.byteLength(name) + 1) / 8) * 8);
  // Nodes have no numbers, but the C library skips an entry whose number is 0.
  entry.writeUInt32LE(index + 1, Dirent.inode);
  entry.writeUInt32LE(index + 1, Dirent.next);
  entry.writeUInt16LE(entry.length, Dirent.length);
  entry.writeUInt8((mode & S_IFMT) >> 12, Dirent.type);
  entry.write(name, Dirent.name);
  return entry;
}

export const folderCalls: SystemCalls = {
  fstat: (task, fd, to) => putStatus(task, to, fileOf(task, fd).node),

  *newfstatat(task, at, path, to, flags) {
    const isOfDescriptor = flags & AT_EMPTY_PATH && (yield* getString(task, path)) === '';
    const node = isOfDescriptor
      ? fileOf(task, at).node
      : yield* findNode(task, at, path, !(flags & AT_SYMLINK_NOFOLLOW));
    return yield* putStatus(task, to, node);
  },

  *faccessat(task, at, path, wanted) {
    const { mode } = yield* findNode(task, at, path);
    return wanted & X_OK && !(mode & 0o111) ? fail('EACCES') : 0;
  },

  *readlinkat(task, at, path, to, room) {
    const node = yield* findNode(task, at, path, false);
    if (!(node instanceof Link) || room <= 0) fail('EINVAL');
    return yield* putBytes(task, to, Buffer.from(node.target()).subarray(0, room));
  },

  /** The file's position counts entries. */
  *getdents64(task, fd, to, room) {
    const { node, shared } = fileOf(task, fd);
    if (!(node instanceof Folder)) fail('ENOTDIR');
    const entries = [['.', node] as const, ['..', node] as const, ...node.entries()];
    let done = 0;
    for (const [name, child] of entries.slice(shared.f_pos)) {
      const entry = folderEntry(name, child, shared.f_pos);
      if (done + entry.length > room) return done || fail('EINVAL');
      done += yield* putBytes(task, to + done, entry);
      shared.f_pos++;
    }
    return done;
  },

  *mkdirat(task, at, path, mode) {
    const { folder, name, node } = yield* resolveNewFolder(task, at, path);
    if (node) fail('EEXIST');
    folder.editable().set(name, new Folder({}, mode & 0o1777 & ~UMASK));
    return 0;
  },

  /** Only devices: there are no named pipes. */
  *mknodat(task, at, path, mode, device) {
    const { folder, name, node } = yield* resolvePath(task, at, path, false);
    const type = mode & S_IFMT;
    if (node) fail('EEXIST');
    if (type !== S_IFCHR && type !== S_IFBLK) fail('EPERM');
    const { major, minor } = decodeDevice(device);
    folder.editable().set(name, new DeviceNode(MKDEV(major, minor), mode & 0o7777 & ~UMASK, type));
    return 0;
  },

  *fchmodat(task, at, path, mode) {
    const node = yield* findNode(task, at, path);
    // These are made anew at each access, so they could not keep a mode.
    if (node instanceof GeneratedFile || node instanceof GeneratedFolder) fail('EPERM');
    node.mode = (node.mode & S_IFMT) | (mode & 0o7777);
    return 0;
  },

  *mount(task, source, target, type, flags) {
    const place = yield* resolvePath(task, AT_FDCWD, target);
    if (flags !== 0) fail('EINVAL');
    task.kernel.mounts.mount(yield* getString(task, source), yield* getString(task, type), place);
    return 0;
  },

  *umount2(task, target) {
    const { node, path } = yield* resolvePath(task, AT_FDCWD, target);
    if (!node) fail('ENOENT');
    task.kernel.mounts.unmount(path, task.kernel.tasks.all);
    return 0;
  },

  *unlinkat(task, at, path, flags) {
    const place = yield* resolvePath(task, at, path, false);
    const { folder, name, node = fail('ENOENT') } = place;
    const isFolder = node instanceof Folder;
    if (isFolder !== Boolean(flags & AT_REMOVEDIR)) fail(isFolder ? 'EISDIR' : 'ENOTDIR');
    if (place.path === '' || task.kernel.mounts.isMountPoint(place.path)) fail('EBUSY');
    if (isFolder && node.entries().size > 0) fail('ENOTEMPTY');
    folder.editable().delete(name);
    if (!isFolder) node.unlinked?.();
    return 0;
  },

  *chdir(task, address) {
    const { node = fail('ENOENT'), path } = yield* resolvePath(task, AT_FDCWD, address);
    if (!(node instanceof Folder)) fail('ENOTDIR');
    task.workingFolder = path || '/';
    return 0;
  },

  getcwd(task, to, room) {
    const path = Buffer.from(`${task.workingFolder}\0`);
    return path.length > room ? fail('ERANGE') : putBytes(task, to, path);
  },
};
