import { PAGE_SIZE } from '../../../machine/board.js';
import type { PageAllocator } from './page-allocator.js';

const SMALLEST_OBJECT = 8;

/** A page that is cut into objects of one size. */
interface Slab {
  readonly page: number;
  readonly free: number[];
}

const roundUp = (size: number): number =>
  2 ** Math.ceil(Math.log2(Math.max(size, SMALLEST_OBJECT)));
const orderOf = (size: number): number => Math.log2(size / PAGE_SIZE);

/** `kmalloc`. Sizes are rounded up to a power of two; small objects share a page, large ones are blocks. */
export class Heap {
  /** By the address of their page. */
  readonly slabs = new Map<number, Slab>();
  /** By object size, the slabs that have room. */
  private readonly partial = new Map<number, Set<Slab>>();

  constructor(private readonly pages: PageAllocator) {}

  /** A physical address, or nothing if there is no room. */
  allocate(wanted: number): number | undefined {
    const size = roundUp(wanted);
    if (size >= PAGE_SIZE) return this.pages.allocate(orderOf(size));
    const partial = this.partialSlabs(size);
    const [slab = this.addSlab(size)] = partial;
    const address = slab?.free.pop();
    if (slab?.free.length === 0) partial.delete(slab);
    return address;
  }

  /** `wanted` is what `allocate` was given. */
  free(address: number, wanted: number): void {
    const size = roundUp(wanted);
    if (size >= PAGE_SIZE) return this.pages.free(address, orderOf(size));
    const slab = this.slabs.get(address - (address % PAGE_SIZE))!;
    this.partialSlabs(size).add(slab);
    if (slab.free.push(address) < PAGE_SIZE / size) return;
    this.partialSlabs(size).delete(slab);
    this.slabs.delete(slab.page);
    this.pages.free(slab.page);
  }

  private partialSlabs(size: number): Set<Slab> {
    if (!this.partial.has(size)) this.partial.set(size, new Set());
    return this.partial.get(size)!;
  }

  private addSlab(size: number): Slab | undefined {
    const page = this.pages.allocate(0);
    if (page === undefined) return undefined;
    const slab: Slab = { page, free: [] };
    for (let offset = PAGE_SIZE - size; offset >= 0; offset -= size) slab.free.push(page + offset);
    this.slabs.set(page, slab);
    this.partialSlabs(size).add(slab);
    return slab;
  }
}
