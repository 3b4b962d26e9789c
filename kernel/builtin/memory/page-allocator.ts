import { PAGE_SIZE, RAM_BASE } from '../../../machine/board.js';
import { type Memory, offsetOfPhysical, PageFlag, pagePieces } from '../../../machine/memory.js';
import { fail } from '../work.js';

/** A block of order n is 2^n pages. The largest is 4 MB, as on Linux. */
export const MAX_ORDER = 10;

const frameOf = (address: number): number => (address - RAM_BASE) / PAGE_SIZE;

/**
 * A buddy allocator of the guest's RAM. A block is aligned to its size, so the other half of the
 * block above it, its buddy, is found by flipping one bit of the frame number.
 */
export class PageAllocator {
  readonly totalPages: number;
  freePages = 0;
  /** For each order, the first frames of the free blocks. */
  private readonly freeBlocks = Array.from({ length: MAX_ORDER + 1 }, () => new Set<number>());

  /** The first `reservedPages` of RAM are never handed out. */
  constructor(
    readonly memory: Memory,
    reservedPages: number,
  ) {
    const frames = memory.ramSize / PAGE_SIZE;
    for (let frame = reservedPages; frame < frames;) {
      let order = MAX_ORDER;
      while (frame % (1 << order) !== 0 || frame + (1 << order) > frames) order--;
      this.free(RAM_BASE + frame * PAGE_SIZE, order);
      frame += 1 << order;
    }
    this.totalPages = this.freePages;
  }

  /** The physical address of a block, with whatever it held before. */
  allocate(order: number): number | undefined {
    let found = order;
    while (this.freeBlocks[found]?.size === 0) found++;
    const [frame] = this.freeBlocks[found] ?? [];
    if (frame === undefined) return undefined;
    this.freeBlocks[found]!.delete(frame);
    while (found-- > order) this.freeBlocks[found]!.add(frame + (1 << found));
    this.freePages -= 1 << order;
    return RAM_BASE + frame * PAGE_SIZE;
  }

  /** One page of zeros. Fails with `ENOMEM`. */
  zeroedPage(): number {
    const page = this.allocate(0) ?? fail('ENOMEM');
    if (this.memory.pageFlags[frameOf(page)]! & PageFlag.used) this.writable(page).fill(0);
    return page;
  }

  free(address: number, order = 0): void {
    let frame = frameOf(address);
    this.freePages += 1 << order;
    while (order < MAX_ORDER && this.freeBlocks[order]!.delete(frame ^ (1 << order))) {
      frame &= ~(1 << order++);
    }
    this.freeBlocks[order]!.add(frame);
  }

  /** RAM itself, not a copy. */
  readable(address: number, length = PAGE_SIZE): Uint8Array {
    const offset = offsetOfPhysical(address);
    return this.memory.bytes.subarray(offset, offset + length);
  }

  /** RAM itself, after telling the machine that it will change. */
  writable(address: number, length = PAGE_SIZE): Uint8Array {
    for (const [offset, size] of pagePieces(offsetOfPhysical(address), length)) {
      this.memory.prepareWrite(offset, size);
    }
    return this.readable(address, length);
  }
}
