/** Puts a driver's `file_operations` behind an open file. */
import { EINVAL, ENODEV } from '../../drivers/api/errno.js';
import {
  type file,
  type file_operations,
  type inode,
  SEEK_CUR,
  SEEK_END,
  SEEK_SET,
} from '../../drivers/api/fs.js';
import type { OpenDevice } from '../devices/char-devices.js';
import type { FileOperations } from '../fs/open-file.js';
import { DriverCall } from '../modules/driver-call.js';
import type { Module } from '../modules/module.js';
import type { Task } from '../process/task.js';
import { KernelError, type Work } from '../work.js';
import { type KernelCalls, object } from './kernel-calls.js';

interface DriverDevice {
  readonly module: Module;
  readonly fops: file_operations;
  /** As on Linux, the cdev's owner and the operations' owner each count as a user of the module. */
  readonly cdevOwner?: unknown;
  readonly privateData?: unknown;
}

export function driverOpener({
  module,
  fops,
  cdevOwner,
  privateData = null,
}: DriverDevice): OpenDevice {
  // The handlers are read now, so that none of the driver's code runs outside a `DriverCall`.
  const { owner, open, release, read, write, llseek, unlocked_ioctl } = object(
    fops,
    'file operations',
  );
  const uses = [cdevOwner, owner].filter((each) => each === module.handle).length;

  function* invoke<Args extends unknown[]>(
    task: Task,
    purpose: string,
    handler: (...args: Args) => unknown,
    ...args: Args
  ): Work<number> {
    const call = new DriverCall(task, module, purpose);
    if (purpose === 'read') {
      const [, start, count] = args as unknown as [file, number, number];
      call.readBuffer = { start, end: start + count };
    }
    return yield* call.runForStatus(() => handler.apply(fops, args));
  }

  /** Declared here, since V8 is slow to make a generator function at each open. */
  function* close(task: Task, inode: inode, file: file): Work {
    // Linux ignores what it returns.
    if (release)
      yield* new DriverCall(task, module, 'release').run(() => release.call(fops, inode, file));
    module.useCount -= uses;
  }

  return function* (opener, { shared: file, node }): Work<FileOperations> {
    if (uses > 0 && module.state === 'Unloading' && !module.isGone) throw new KernelError(ENODEV);
    const inode = { i_rdev: node.device! };
    file.private_data = privateData;
    module.useCount += uses;
    const status = yield* invoke(opener, 'open', open ?? (() => 0), inode, file);
    if (status !== 0) {
      module.useCount -= uses;
      throw new KernelError(status < 0 ? -status : EINVAL);
    }
    return {
      read: read && ((task, ...args) => invoke(task, 'read', read, file, ...args)),
      write: write && ((task, ...args) => invoke(task, 'write', write, file, ...args)),
      seek: llseek && ((task, _, ...args) => invoke(task, 'llseek', llseek, file, ...args)),
      ioctl:
        unlocked_ioctl &&
        ((task, ...args) => invoke(task, 'unlocked_ioctl', unlocked_ioctl, file, ...args)),
      release: (task) => close(task, inode, file),
    };
  };
}

function seek(file: file, offset: number, whence: number): number {
  const position = offset + (whence === SEEK_CUR ? object(file, 'a file').f_pos : 0);
  return position >= 0 && whence <= SEEK_END ? (file.f_pos = position) : -EINVAL;
}

export const seekCalls = {
  default_llseek: (_, file, offset, whence) => seek(file, offset, whence),
  no_seek_end_llseek: (_, file, offset, whence) =>
    whence === SEEK_SET || whence === SEEK_CUR ? seek(file, offset, whence) : -EINVAL,
  noop_llseek: (_, file) => file.f_pos,
} satisfies Partial<KernelCalls>;
