/** System calls that shape an address space. Only private, anonymous mappings exist. */
import { PAGE_SIZE } from '../../../machine/board.js';
import { Pte } from '../../../machine/privileged.js';
import { pageEnd } from '../memory/address-space.js';
import { isUserRange } from '../memory/user-access.js';
import { MMAP_TOP } from '../process/exec.js';
import type { Task } from '../process/task.js';
import { fail } from '../work.js';
import type { SystemCalls } from './numbers.js';

const Prot = { READ: 1, WRITE: 2, EXEC: 4 } as const;
const MapFlag = { SHARED: 0x1, FIXED: 0x10, ANONYMOUS: 0x20 } as const;

/** RISC-V has no pages that can only be written. */
const accessOf = (prot: number): number =>
  (prot & (Prot.READ | Prot.WRITE) ? Pte.R : 0) |
  (prot & Prot.WRITE ? Pte.W : 0) |
  (prot & Prot.EXEC ? Pte.X : 0);

/** The end of a range of whole pages. */
function endOf(start: number, length: number): number {
  return start % PAGE_SIZE === 0 && isUserRange(start, length)
    ? pageEnd(start + length)
    : fail('EINVAL');
}

/** A task runs on one CPU, and no other keeps its translations. */
function flush(task: Task): void {
  task.kernel.scheduler.cpu.hart.tlb.flushAddressSpace();
}

const exceedsRam = (task: Task, length: number): boolean =>
  length > task.kernel.machine.memory.ramSize;

export const memoryCalls: SystemCalls = {
  /** Returns the end of the heap, which is the old one if the new one cannot be had. */
  brk(task, wanted) {
    const { space } = task;
    const { heap } = space;
    const [before, after] = [pageEnd(heap.end), pageEnd(wanted)];
    if (wanted < heap.start || exceedsRam(task, wanted - heap.start)) return heap.end;
    if (after > before) {
      if (space.covered(before, after) > 0) return heap.end;
      space.allow(heap.start, after, Pte.R | Pte.W);
    } else if (after < before) {
      space.remove(after, before);
      flush(task);
    }
    return (heap.end = wanted);
  },

  mmap(task, address, length, prot, flags) {
    const { space } = task;
    if (!(flags & MapFlag.ANONYMOUS) || flags & MapFlag.SHARED) fail('ENODEV');
    if (length === 0) fail('EINVAL');
    if (length < 0 || (prot & Prot.WRITE && exceedsRam(task, length))) fail('ENOMEM');
    const start = flags & MapFlag.FIXED ? address : space.findGap(pageEnd(length), MMAP_TOP);
    if (start <= 0) fail('ENOMEM');
    const end = endOf(start, length);
    space.remove(start, end);
    space.allow(start, end, accessOf(prot));
    flush(task);
    return start;
  },

  munmap(task, start, length) {
    task.space.remove(start, endOf(start, length || fail('EINVAL')));
    flush(task);
    return 0;
  },

  mprotect(task, start, length, prot) {
    const end = endOf(start, length);
    if (task.space.covered(start, end) < end - start) fail('ENOMEM');
    if (end > start) task.space.allow(start, end, accessOf(prot));
    flush(task);
    return 0;
  },
};
