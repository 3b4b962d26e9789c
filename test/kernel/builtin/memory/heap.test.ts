import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Heap } from '../../../../kernel/builtin/memory/heap.js';
import { MAX_ORDER, PageAllocator } from '../../../../kernel/builtin/memory/page-allocator.js';
import { PAGE_SIZE, RAM_BASE } from '../../../../machine/board.js';
import { Memory } from '../../../../machine/memory.js';

const memory = new Memory(9 << 20);
const size = fc.oneof(fc.nat(300), fc.nat(20_000), fc.nat(3 << 20));

it('hands out ranges of RAM that never overlap, and joins all of it up again', () => {
  const steps = fc.array(fc.record({ size, free: fc.option(fc.nat()) }), {
    maxLength: 200,
    size: 'max',
  });
  fc.assert(
    fc.property(steps, (steps) => {
      const pages = new PageAllocator(memory, 1);
      const heap = new Heap(pages);
      const live: [number, number][] = [];
      for (const { size, free } of steps) {
        if (free !== null && free % 2 && live.length > 0)
          heap.free(...live.splice(free % live.length, 1)[0]!);
        const address = heap.allocate(size);
        if (address === undefined) continue;
        expect(address >= RAM_BASE + PAGE_SIZE && memory.isRam(address, size)).toBe(true);
        expect(live.filter(([at, length]) => at < address + size && address < at + length)).toEqual(
          [],
        );
        live.push([address, size]);
      }
      for (const block of live) heap.free(...block);
      expect([pages.freePages, heap.slabs.size]).toEqual([pages.totalPages, 0]);
      expect(pages.allocate(MAX_ORDER)).toBe(RAM_BASE + (4 << 20));
    }),
    { seed: 1, numRuns: 40 },
  );
});
