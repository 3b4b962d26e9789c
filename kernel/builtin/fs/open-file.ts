import {
  FMODE_ATOMIC_POS,
  FMODE_READ,
  FMODE_WRITE,
  O_ACCMODE,
  SEEK_CUR,
  SEEK_END,
  SEEK_SET,
} from '../../drivers/api/fs.js';
import type { Pointer } from '../../drivers/api/memory.js';
import { Cost } from '../costs.js';
import { WaitQueue } from '../cpu/wait-queue.js';
import { isUserRange } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { Node } from './nodes.js';

/** Returns a count, or a negated error number. `address` is in the task's memory. */
type Transfer = (
  task: Task,
  address: number,
  count: number,
  position: Pointer<number>,
) => Work<number>;
type Seek = (task: Task, file: OpenFile, offset: number, whence: number) => Work<number>;

/** What one open file can do. */
export interface FileOperations {
  readonly read?: Transfer;
  readonly write?: Transfer;
  readonly seek?: Seek;
  ioctl?(task: Task, command: number, argument: number): Work<number>;
  release?(task: Task): Work | void;
}

/** Linux's `MAX_RW_COUNT`. */
const LONGEST_TRANSFER = 0x7fff_f000;

/** `lseek` for a file of some size. Without a size, `SEEK_END` is refused. */
export function seekWithin(size?: () => number): Seek {
  return function* (_, file, offset, whence) {
    yield Cost.kernelCall;
    const origin = { [SEEK_SET]: 0, [SEEK_CUR]: file.shared.f_pos, [SEEK_END]: size?.() }[whence];
    if (origin === undefined || origin + offset < 0) fail('EINVAL');
    return (file.shared.f_pos = origin + offset);
  };
}

/** One `open`, which any number of descriptors share. */
export class OpenFile {
  /** The part that a driver sees, and may change. */
  readonly shared: { private_data: unknown; f_pos: number; f_flags: number; f_mode: number };
  operations: FileOperations = {};
  references = 1;
  private positionInUse = false;
  private readonly positionFree = new WaitQueue();

  constructor(
    readonly node: Node,
    flags: number,
    readonly path = '',
  ) {
    // O_RDONLY, O_WRONLY and O_RDWR are each one less than their FMODE bits.
    const f_mode = (flags + 1) & O_ACCMODE;
    this.shared = { private_data: null, f_pos: 0, f_flags: flags, f_mode };
  }

  get isWritable(): boolean {
    return (this.shared.f_mode & FMODE_WRITE) !== 0;
  }

  /** Reads or writes at the file's position, or at an offset that leaves the position alone. */
  *transfer(
    task: Task,
    kind: 'read' | 'write',
    address: number,
    count: number,
    offset?: number,
  ): Work<number> {
    const { shared } = this;
    yield Cost.transfer;
    if (!(shared.f_mode & (kind === 'read' ? FMODE_READ : FMODE_WRITE))) fail('EBADF');
    if (!isUserRange(address, count)) fail('EFAULT');
    const operation = this.operations[kind] ?? fail('EINVAL');
    const length = Math.min(count, LONGEST_TRANSFER);
    if (offset !== undefined) return yield* operation(task, address, length, { value: offset });
    return yield* this.usingPosition(task, advancing(shared, operation, task, address, length));
  }

  seek(task: Task, offset: number, whence: number): Work<number> {
    const seek = this.operations.seek ?? fail('ESPIPE');
    return this.usingPosition(task, seek(task, this, offset, whence));
  }

  /** Drops one reference. */
  *close(task: Task): Work {
    if (--this.references > 0) return;
    yield Cost.close;
    yield* this.operations.release?.(task) ?? [];
  }

  private *usingPosition(task: Task, work: Work<number>): Work<number> {
    if (!(this.shared.f_mode & FMODE_ATOMIC_POS)) return yield* work;
    yield* this.positionFree.until(task, () => !this.positionInUse, false);
    this.positionInUse = true;
    try {
      return yield* work;
    } finally {
      this.positionInUse = false;
      this.positionFree.wakeAll();
    }
  }
}

/** As on Linux, the operation works on a copy of the position, which counts only if it succeeds. */
function* advancing(
  file: { f_pos: number },
  operation: Transfer,
  task: Task,
  address: number,
  count: number,
): Work<number> {
  const position = { value: file.f_pos };
  const result = yield* operation(task, address, count, position);
  if (result >= 0) file.f_pos = position.value;
  return result;
}
