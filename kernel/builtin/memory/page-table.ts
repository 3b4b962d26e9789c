import { PAGE_SIZE, RAM_BASE } from '../../../machine/board.js';
import { offsetOfPhysical } from '../../../machine/memory.js';
import { Pte, SatpMode } from '../../../machine/privileged.js';
import type { PageAllocator } from './page-allocator.js';

/** Sv39 has two halves. Processes own the lower; the upper starts with RAM, for the kernel alone. */
export const USER_LIMIT = 2 ** 38;
export const KERNEL_BASE = -USER_LIMIT;

const ENTRIES = 512;
const ENTRY_SIZE = 8;
const FLAG_RANGE = 1024;
const TOP_LEVEL = 2;
const KERNEL_FLAGS = Pte.V | Pte.R | Pte.X | Pte.G | Pte.A;

const spanOf = (level: number): number => PAGE_SIZE * ENTRIES ** level;
const entryFor = (page: number, flags: number): number => (page / PAGE_SIZE) * FLAG_RANGE + flags;
const pageOf = (entry: number): number => Math.floor(entry / FLAG_RANGE) * PAGE_SIZE;

/** Three levels of tables in guest RAM, which the harts' MMUs walk. */
export class PageTable {
  readonly satp: bigint;
  private readonly root: number;

  constructor(private readonly pages: PageAllocator) {
    this.root = pages.zeroedPage();
    this.satp = (BigInt(SatpMode.sv39) << 60n) | BigInt(this.root / PAGE_SIZE);
    this.store(this.root + (ENTRIES / 2) * ENTRY_SIZE, entryFor(RAM_BASE, KERNEL_FLAGS));
  }

  /** The physical page that is mapped at a user address. */
  lookUp(address: number): number | undefined {
    const slot = this.slotOf(address, false);
    return (slot && pageOf(this.load(slot))) || undefined;
  }

  /** `access` is `Pte.R`, `W` and `X`. A page without any keeps its entry, but not a valid one. */
  map(address: number, page: number, access: number): void {
    const flags = access === 0 ? 0 : access | Pte.V | Pte.U | Pte.A | Pte.D;
    this.store(this.slotOf(address, true)!, entryFor(page, flags));
  }

  unmap(address: number): void {
    this.store(this.slotOf(address, true)!, 0);
  }

  /** Visits each mapped page that starts in a range. */
  forEachPage(start: number, end: number, visit: (address: number, page: number) => void): void {
    this.walk(this.root, TOP_LEVEL, 0, start, end, (address, page, level) => {
      if (level === 0) visit(address, page);
    });
  }

  /** Frees the tables and the pages that they map. No hart may be using them. */
  destroy(): void {
    this.walk(this.root, TOP_LEVEL, 0, 0, USER_LIMIT, (_, page) => this.pages.free(page));
    this.pages.free(this.root);
  }

  /** Visits what the entries of a table point to, the lowest level first. */
  private walk(
    table: number,
    level: number,
    base: number,
    start: number,
    end: number,
    visit: (address: number, page: number, level: number) => void,
  ): void {
    const span = spanOf(level);
    const limit = Math.min(ENTRIES, Math.ceil((end - base) / span));
    for (let index = Math.max(0, Math.floor((start - base) / span)); index < limit; index++) {
      const entry = this.load(table + index * ENTRY_SIZE);
      if (entry === 0) continue;
      if (level > 0) this.walk(pageOf(entry), level - 1, base + index * span, start, end, visit);
      visit(base + index * span, pageOf(entry), level);
    }
  }

  /** The physical address of the last-level entry for an address. */
  private slotOf(address: number, addTables: boolean): number | undefined {
    let table = this.root;
    for (let level = TOP_LEVEL; ; level--) {
      const slot = table + (Math.floor(address / spanOf(level)) % ENTRIES) * ENTRY_SIZE;
      if (level === 0) return slot;
      if (this.load(slot) === 0) {
        if (!addTables) return undefined;
        this.store(slot, entryFor(this.pages.zeroedPage(), Pte.V));
      }
      table = pageOf(this.load(slot));
    }
  }

  private load(slot: number): number {
    return this.pages.memory.number(offsetOfPhysical(slot));
  }

  private store(slot: number, entry: number): void {
    const offset = offsetOfPhysical(slot);
    this.pages.memory.prepareWrite(offset, ENTRY_SIZE);
    this.pages.memory.setNumber(offset, entry);
  }
}
