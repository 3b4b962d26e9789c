import { PAGE_SIZE } from '../../../machine/board.js';
import { KernelError } from '../work.js';
import type { PageAllocator } from './page-allocator.js';
import { PageTable, USER_LIMIT } from './page-table.js';

/** A range of whole pages that a process may use. `access` is `Pte.R`, `W` and `X`. */
interface Area {
  readonly start: number;
  readonly end: number;
  readonly access: number;
}

export const pageStart = (address: number): number => address - (address % PAGE_SIZE);
export const pageEnd = (address: number): number => Math.ceil(address / PAGE_SIZE) * PAGE_SIZE;

/**
 * The memory of one process. A page of an area is allocated when it is first used. Whoever takes
 * pages or rights away must then flush the TLB of the CPU that runs the process.
 */
export class AddressSpace {
  readonly table: PageTable;
  residentPages = 0;
  /** The range of `brk`. */
  heap = { start: 0, end: 0 };
  /** They never overlap. */
  private areas: Area[] = [];

  constructor(private readonly pages: PageAllocator) {
    this.table = new PageTable(pages);
  }

  /** Makes a range usable, or changes its rights. Pages that are there keep their content. */
  allow(start: number, end: number, access: number): void {
    this.cut(start, end);
    this.areas.push({ start, end, access });
    this.table.forEachPage(start, end, (address, page) => this.table.map(address, page, access));
  }

  remove(start: number, end: number): void {
    this.cut(start, end);
    this.table.forEachPage(start, end, (address, page) => {
      this.table.unmap(address);
      this.pages.free(page);
      this.residentPages--;
    });
  }

  /** How many bytes of a range lie in areas. */
  covered(start: number, end: number): number {
    const overlap = (area: Area): number => Math.min(end, area.end) - Math.max(start, area.start);
    return this.areas.reduce((sum, area) => sum + Math.max(0, overlap(area)), 0);
  }

  /** The highest start of a free range that ends at or below `top`. Negative if there is none. */
  findGap(length: number, top: number): number {
    let start = top - length;
    for (const area of this.areas.toSorted((a, b) => b.start - a.start)) {
      if (area.start < start + length && area.end > start) start = area.start - length;
    }
    return start;
  }

  /**
   * The physical address behind a user address, if the process may use it so. This is the page
   * fault handler: it brings in a page that is missing, or fails with `ENOMEM`.
   */
  resolve(address: number, use: number): number | undefined {
    const area = this.areaAt(address);
    if (!area || !(area.access & use)) return undefined;
    const page = this.table.lookUp(address) ?? this.addPage(address, area.access);
    return page + (address % PAGE_SIZE);
  }

  /** A copy for a child, with pages of its own. */
  clone(): AddressSpace {
    const copy = new AddressSpace(this.pages);
    copy.areas = [...this.areas];
    copy.heap = { ...this.heap };
    return copy.filledBy(() =>
      this.table.forEachPage(0, USER_LIMIT, (address, page) => {
        const own = copy.addPage(address, this.areaAt(address)!.access);
        this.pages.writable(own).set(this.pages.readable(page));
      }),
    );
  }

  /** Runs the steps that set up a new address space, and destroys it if they fail. */
  filledBy(fill: () => void): this {
    try {
      fill();
      return this;
    } catch (error) {
      if (error instanceof KernelError) this.table.destroy();
      throw error;
    }
  }

  private areaAt(address: number): Area | undefined {
    return this.areas.find(({ start, end }) => start <= address && address < end);
  }

  private addPage(address: number, access: number): number {
    // The tables come first, so that running out of memory leaves no page unaccounted for.
    this.table.unmap(address);
    const page = this.pages.zeroedPage();
    this.table.map(address, page, access);
    this.residentPages++;
    return page;
  }

  private cut(start: number, end: number): void {
    this.areas = this.areas
      .flatMap((area) => [
        { ...area, end: Math.min(area.end, start) },
        { ...area, start: Math.max(area.start, end) },
      ])
      .filter((area) => area.start < area.end);
  }
}
