import { PAGE_SIZE } from '../../../machine/board.js';
import { pageNumber, pagePieces } from '../../../machine/memory.js';
import { FMODE_ATOMIC_POS } from '../../drivers/api/fs.js';
import type { Pointer } from '../../drivers/api/memory.js';
import { O_APPEND, O_TRUNC, S_IFREG } from '../../user/abi.js';
import { Cost } from '../costs.js';
import type { PageAllocator } from '../memory/page-allocator.js';
import { getBytes, putBytes } from '../memory/user-access.js';
import type { Task } from '../process/task.js';
import { fail, type Work } from '../work.js';
import type { Node } from './nodes.js';
import { type FileOperations, type OpenFile, seekWithin } from './open-file.js';

/** An ordinary file. Its content lies in pages of guest RAM, until it has no name and is not open. */
export class RamFile implements Node {
  mode: number;
  size = 0;
  /** By their index in the file. One that is missing reads as zeros. */
  private readonly content = new Map<number, number>();
  private references = 1;

  constructor(
    private readonly pages: PageAllocator,
    permissions: number,
  ) {
    this.mode = S_IFREG | permissions;
  }

  /** A copy of a range, cut at the end of the file. */
  bytes(offset = 0, count = this.size): Buffer {
    const bytes = Buffer.alloc(Math.max(0, Math.min(count, this.size - offset)));
    for (const [start, size] of pagePieces(offset, bytes.length)) {
      const page = this.content.get(pageNumber(start));
      if (page) bytes.set(this.pages.readable(page + (start % PAGE_SIZE), size), start - offset);
    }
    return bytes;
  }

  *open(_: Task, file: OpenFile): Work<FileOperations> {
    this.references++;
    file.shared.f_mode |= FMODE_ATOMIC_POS;
    if (file.shared.f_flags & O_TRUNC) this.resize(0);
    yield Cost.open;
    return {
      read: (task, to, count, position) => this.read(task, to, count, position),
      write: (task, from, count, position) => {
        if (file.shared.f_flags & O_APPEND) position.value = this.size;
        return this.write(task, from, count, position);
      },
      seek: seekWithin(() => this.size),
      release: () => this.unlinked(),
    };
  }

  /** What lies beyond the new size reads as zeros if the file grows again. */
  resize(size: number): void {
    if (size > this.pages.memory.ramSize) fail('EFBIG');
    for (const [index, page] of this.content) {
      const kept = size - index * PAGE_SIZE;
      if (kept > 0 && kept < PAGE_SIZE) this.pages.writable(page + kept, PAGE_SIZE - kept).fill(0);
      if (kept > 0) continue;
      this.pages.free(page);
      this.content.delete(index);
    }
    this.size = size;
  }

  unlinked(): void {
    if (--this.references === 0) this.resize(0);
  }

  private *read(task: Task, to: number, count: number, position: Pointer<number>): Work<number> {
    const done = yield* putBytes(task, to, this.bytes(position.value, count));
    position.value += done;
    return done;
  }

  private *write(task: Task, from: number, count: number, position: Pointer<number>): Work<number> {
    const offset = position.value;
    if (offset + count > this.pages.memory.ramSize) fail('EFBIG');
    for (const [start, size] of pagePieces(offset, count)) {
      const bytes = yield* getBytes(task, from + start - offset, size);
      const index = pageNumber(start);
      const isNew = !this.content.has(index);
      if (isNew) this.content.set(index, this.pages.zeroedPage());
      this.pages.writable(this.content.get(index)! + (start % PAGE_SIZE), size).set(bytes);
      this.size = Math.max(this.size, start + size);
      if (isNew) yield Cost.page;
    }
    position.value += count;
    return count;
  }
}
