import { PAGE_SIZE, RAM_BASE } from './board.js';
import type { Bus } from './devices/bus.js';
import type { Hart } from './hart.js';
import { isCompressed } from './isa/compressed.js';
import { Access } from './isa/datapath.js';
import { BOUNCE_BUFFER, FETCH_HALF, MISSED_ADDRESS, RAM, Slot } from './layout.js';
import { frameOfOffset, type Memory, pageNumber } from './memory.js';
import { PageWalker, Walk } from './page-walker.js';
import { Cause, Pte } from './privileged.js';
import { EntryFlag, entryOffset } from './tlb.js';
import { raise } from './traps.js';

/** In place of an offset or an address: the hart has taken a trap, or is held. */
const TRAPPED = 0;

const IN_PAGE = PAGE_SIZE - 1;

const pageFault = (use: number): number =>
  use === Pte.X ? Cause.fetchPageFault : use === Pte.W ? Cause.storePageFault : Cause.loadPageFault;
const accessFault = (use: number): number =>
  use === Pte.X
    ? Cause.fetchAccessFault
    : use === Pte.W
      ? Cause.storeAccessFault
      : Cause.loadAccessFault;

/** The slow path of loads, stores and fetches: everything that does not hit in a TLB. */
export class Mmu {
  private readonly walker: PageWalker;

  constructor(
    private readonly memory: Memory,
    private readonly bus: Bus,
  ) {
    this.walker = new PageWalker(memory);
  }

  /**
   * Serves the access to `MISSED_ADDRESS`, and returns the offset at which generated code is to make
   * it. Where RAM will not do, the access is made here, through `BOUNCE_BUFFER`.
   */
  access(hart: Hart, size: number, kind: number): number {
    const { memory } = this;
    const address = memory.number(MISSED_ADDRESS);
    const start = memory.words[MISSED_ADDRESS >> 2]! & IN_PAGE;
    const use = kind === Access.store || kind === Access.atomicStore ? Pte.W : Pte.R;
    const isAtomic = kind === Access.atomicLoad || kind === Access.atomicStore;
    if (isAtomic && start % size !== 0) {
      return this.trap(hart, use === Pte.W ? Cause.storeMisaligned : Cause.loadMisaligned, 0);
    }

    const { watches } = hart.board;
    if (kind === Access.store && watches.absorbs(hart, address, memory.words[BOUNCE_BUFFER >> 2]!))
      return BOUNCE_BUFFER;

    const physical = this.translate(hart, address, 0, use);
    if (physical === TRAPPED) return TRAPPED;
    if (!memory.isRam(physical)) {
      const served = !isAtomic && this.accessDevice(physical, size, use);
      return served ? BOUNCE_BUFFER : this.trap(hart, accessFault(use), 0);
    }
    const isWatched = watches.covers(address, size);
    if (isWatched && !watches.admit(hart, { address, size, isWrite: use === Pte.W, isAtomic }))
      return TRAPPED;
    const offset = this.memory.locate(physical);
    if (start + size > PAGE_SIZE) return this.accessTwoPages(hart, address, offset, size, use);
    if (use === Pte.W && memory.prepareWrite(offset, size) && !isWatched) {
      hart.tlb.openForStores(
        entryOffset(hart.low(Slot.tlb), pageNumber(address)),
        pageNumber(address),
      );
    }
    return offset;
  }

  /** Returns the offset of the instruction at `pc`. */
  fetch(hart: Hart): number {
    const { bytes, halves, doubles } = this.memory;
    const { pc } = hart;
    doubles[MISSED_ADDRESS >> 3] = hart.get(Slot.pc);
    const offset = this.translateToRam(hart, pc, 0, Pte.X);
    if (offset === TRAPPED || (offset & IN_PAGE) < PAGE_SIZE - 2 || isCompressed(bytes[offset]!))
      return offset;
    const rest = this.translateToRam(hart, pc, 2, Pte.X);
    if (rest === TRAPPED) return TRAPPED;
    halves[BOUNCE_BUFFER >> 1] = halves[offset >>> 1]!;
    halves[(BOUNCE_BUFFER >> 1) + 1] = halves[rest >>> 1]!;
    return BOUNCE_BUFFER;
  }

  /** The frame that the hart would fetch an address from. Changes nothing. */
  peekFetch(hart: Hart, address: number): number | undefined {
    const { walker } = this;
    const entry = entryOffset(hart.low(Slot.tlb) + FETCH_HALF, pageNumber(address));
    if (hart.tlb.flagsFor(entry, pageNumber(address)))
      return frameOfOffset(hart.tlb.hostPage(entry));
    const usable = walker.find(hart, address) === Walk.found && walker.permits(hart, Pte.X);
    return usable && this.memory.isRam(walker.page)
      ? frameOfOffset(this.memory.locate(walker.page))
      : undefined;
  }

  /** Enters the page at `pc` in the TLB. `peekFetch` must have found it. */
  prepareFetch(hart: Hart): void {
    this.translate(hart, hart.pc, 0, Pte.X);
  }

  /** The physical address of `base + step`. Pages of RAM enter the TLB. */
  private translate(hart: Hart, base: number, step: number, use: number): number {
    const { walker } = this;
    const { tlb } = hart;
    const address = base + step;
    const virtualPage = pageNumber(address);
    const entry = entryOffset(hart.low(Slot.tlb) + (use === Pte.X ? FETCH_HALF : 0), virtualPage);
    if (tlb.flagsFor(entry, virtualPage) & (use === Pte.W ? EntryFlag.writable : EntryFlag.valid)) {
      return tlb.hostPage(entry) - RAM + RAM_BASE + (address & IN_PAGE);
    }

    const result = walker.find(hart, address);
    if (result === Walk.accessFault) return this.trap(hart, accessFault(use), step);
    if (result === Walk.pageFault || !walker.permits(hart, use))
      return this.trap(hart, pageFault(use), step);
    walker.recordUse(use);
    // Nothing lies in physical page 0, so no address that is returned can be taken for a trap.
    if (walker.page === 0) return this.trap(hart, accessFault(use), step);
    if (this.memory.isRam(walker.page)) {
      const hostPage = this.memory.locate(walker.page);
      const writable = walker.flags & Pte.W && walker.flags & Pte.D ? EntryFlag.writable : 0;
      const flags = writable | (walker.flags & Pte.G ? EntryFlag.global : 0);
      tlb.fill(entry, virtualPage, hostPage, flags, walker.level);
      if (use !== Pte.X && hart.board.watches.covers(address)) tlb.closePage(virtualPage);
      // Translated code checks its pages once, and may change `sstatus.SUM` afterwards. So both of
      // the supervisor's TLBs hold the same pages for fetching, on which `SUM` has no bearing.
      if (use === Pte.X && hart.isSupervisor)
        tlb.fill(tlb.supervisorTwin(entry), virtualPage, hostPage, flags, walker.level);
    }
    return walker.page + (address & IN_PAGE);
  }

  /** Like `translate`, but gives an offset, and refuses devices. */
  private translateToRam(hart: Hart, base: number, step: number, use: number): number {
    const physical = this.translate(hart, base, step, use);
    if (physical === TRAPPED) return TRAPPED;
    return this.memory.isRam(physical)
      ? this.memory.locate(physical)
      : this.trap(hart, accessFault(use), step);
  }

  /** A store changes neither page unless both allow it. */
  private accessTwoPages(
    hart: Hart,
    address: number,
    first: number,
    size: number,
    use: number,
  ): number {
    const { memory } = this;
    const firstSize = PAGE_SIZE - (first & IN_PAGE);
    const second = this.translateToRam(hart, address, firstSize, use);
    if (second === TRAPPED) return TRAPPED;
    for (let index = 0; index < size; index++) {
      const offset = index < firstSize ? first + index : second + index - firstSize;
      if (use === Pte.W) {
        memory.prepareWrite(offset, 1);
        memory.bytes[offset] = memory.bytes[BOUNCE_BUFFER + index]!;
      } else {
        memory.bytes[BOUNCE_BUFFER + index] = memory.bytes[offset]!;
      }
    }
    return BOUNCE_BUFFER;
  }

  private accessDevice(physical: number, size: number, use: number): boolean {
    const { memory, bus } = this;
    if (use === Pte.W) return bus.write(physical, size, memory.words[BOUNCE_BUFFER >> 2]! >>> 0);
    const value = bus.read(physical, size);
    if (value !== undefined) memory.setNumber(BOUNCE_BUFFER, value);
    return value !== undefined;
  }

  /** Only the 64 bits in memory are exact for an address that is not canonical. */
  private trap(hart: Hart, cause: number, step: number): number {
    raise(hart, cause, this.memory.doubles[MISSED_ADDRESS >> 3]! + BigInt(step));
    return TRAPPED;
  }
}
