import { PAGE_SIZE } from './board.js';
import type { Hart } from './hart.js';
import { Slot } from './layout.js';
import { HIGH_WORD, type Memory, pageNumber } from './memory.js';
import { Pte, Sstatus } from './privileged.js';

export const Walk = { found: 0, pageFault: 1, accessFault: 2 } as const;
export type Walk = (typeof Walk)[keyof typeof Walk];

const LEVELS = 3;
const INDEX_BITS = 9;
const PTE_SIZE = 8;
const PTE_FLAG_BITS = 10;
/** Bits 63 to 54 of an entry, within its upper word. */
const PTE_RESERVED = -1 << 22;
const ADDRESS_LIMIT = 2 ** 38;
/** The part of `satp.PPN` that lies in the upper word. */
const SATP_PPN_HIGH = 0xfff;
const EVERYTHING = Pte.V | Pte.R | Pte.W | Pte.X | Pte.A | Pte.D;

/** Reads Sv39 page tables. The fields describe the last page found; a walk allocates nothing. */
export class PageWalker {
  /** The physical address of the 4 KiB page. */
  page = 0;
  /** The leaf's flag bits. */
  flags = 0;
  level = 0;
  /** The offset of the leaf, or 0 with paging off. */
  private leaf = 0;

  constructor(private readonly memory: Memory) {}

  /** Finds the page that a virtual address lies in. Changes nothing in the guest. */
  find(hart: Hart, address: number): Walk {
    const { memory } = this;
    const satp = hart.high(Slot.satp);
    const virtualPage = pageNumber(address);
    if (satp >= 0) {
      if (address < 0 || address >= ADDRESS_LIMIT) return Walk.accessFault;
      return this.found(virtualPage, EVERYTHING, 0, 0);
    }
    if (address < -ADDRESS_LIMIT || address >= ADDRESS_LIMIT) return Walk.pageFault;

    let table = (satp & SATP_PPN_HIGH) * HIGH_WORD + (hart.low(Slot.satp) >>> 0);
    for (let level = LEVELS - 1; level >= 0; level--) {
      if (!memory.isRam(table * PAGE_SIZE)) return Walk.accessFault;
      const index = (virtualPage >> (INDEX_BITS * level)) & ((1 << INDEX_BITS) - 1);
      const offset = memory.locate(table * PAGE_SIZE) + index * PTE_SIZE;
      const low = memory.words[offset >>> 2]!;
      const high = memory.words[(offset >>> 2) + 1]!;
      if (!(low & Pte.V) || high & PTE_RESERVED || (low & (Pte.R | Pte.W)) === Pte.W) break;
      table = high * (1 << (32 - PTE_FLAG_BITS)) + (low >>> PTE_FLAG_BITS);
      if (low & (Pte.R | Pte.X)) {
        const within = (1 << (INDEX_BITS * level)) - 1;
        return table & within
          ? Walk.pageFault
          : this.found(table + (virtualPage & within), low, level, offset);
      }
      if (low & (Pte.D | Pte.A | Pte.U)) break;
    }
    return Walk.pageFault;
  }

  /** Whether the hart may now use the page found in a way: `Pte.R`, `Pte.W` or `Pte.X`. */
  permits(hart: Hart, use: number): boolean {
    if (this.leaf === 0) return true;
    const { flags } = this;
    const status = hart.low(Slot.sstatus);
    const owns = hart.isSupervisor
      ? !(flags & Pte.U) || (use !== Pte.X && (status & Sstatus.SUM) !== 0)
      : (flags & Pte.U) !== 0;
    return owns && (flags & (use === Pte.R && status & Sstatus.MXR ? Pte.R | Pte.X : use)) !== 0;
  }

  /** Sets the accessed bit of the page found, and for a write its dirty bit. */
  recordUse(use: number): void {
    const bits = use === Pte.W ? Pte.A | Pte.D : Pte.A;
    if ((this.flags & bits) === bits) return;
    this.memory.prepareWrite(this.leaf, PTE_SIZE);
    this.memory.words[this.leaf >>> 2] = this.flags |= bits;
  }

  private found(physicalPage: number, flags: number, level: number, leaf: number): Walk {
    this.page = physicalPage * PAGE_SIZE;
    this.flags = flags;
    this.level = level;
    this.leaf = leaf;
    return Walk.found;
  }
}
