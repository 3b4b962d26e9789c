import { PAGE_SIZE } from './board.js';
import {
  FETCH_HALF,
  TLB_ENTRIES,
  TLB_ENTRY_SIZE,
  TLB_SIZE,
  TlbEntry,
  TLBS,
  TLBS_PER_HART,
  TOP_ADDRESSES,
} from './layout.js';
import { type Memory, pageNumber } from './memory.js';

export const TlbMode = { user: 0, supervisor: 1, supervisorWithUser: 2 } as const;

export const EntryFlag = {
  valid: 1,
  writable: 2,
  global: 4,
  listed: 8,
  listedAsLocal: 16,
} as const;
const LIST_FLAGS = EntryFlag.listed | EntryFlag.listedAsLocal;
const PAGES_PER_MEGAPAGE_SHIFT = 9;

/**
 * The offset of the entry for a virtual page, in one half of a TLB. The top addresses are moved by
 * half of the entries. A kernel's image and its tasks' stacks each start at a round address, and would
 * otherwise push each other out more with every task.
 */
export function entryOffset(half: number, virtualPage: number): number {
  const isTop = virtualPage < 0 && virtualPage >= TOP_ADDRESSES / PAGE_SIZE;
  return (
    half + ((virtualPage ^ (isTop ? TLB_ENTRIES / 2 : 0)) & (TLB_ENTRIES - 1)) * TLB_ENTRY_SIZE
  );
}

/**
 * A hart's TLBs. Generated code reads the tags; this class fills and flushes them.
 *
 * An entry may be valid while its tags are not, so that accesses to the page come to the host.
 * Which entries are valid thus depends on the guest alone, and never on what has been translated.
 */
export class Tlb {
  private readonly words: Int32Array;
  private readonly base: number;
  /** The entries that may be valid, and those of them that may belong to one address space. */
  private readonly filled: number[] = [];
  private readonly local: number[] = [];
  /** Entries are 4 KiB pieces, so a flush inside a larger page has to find the others. */
  private readonly megapages = new Set<number>();
  private readonly gigapages = new Set<number>();

  constructor(
    private readonly memory: Memory,
    hartId: number,
  ) {
    this.words = memory.words;
    this.base = TLBS + hartId * TLBS_PER_HART * TLB_SIZE;
    // Zeroed tags name page 0, which only the first entry of each half could be asked for.
    for (const entry of this.entriesFor(0)) this.invalidate(entry);
  }

  offset(mode: number): number {
    return this.base + mode * TLB_SIZE;
  }

  /** For an entry in one of the supervisor's two TLBs: the same entry in the other. */
  supervisorTwin(entry: number): number {
    return entry < this.offset(TlbMode.supervisorWithUser) ? entry + TLB_SIZE : entry - TLB_SIZE;
  }

  /** The entry's flags if it holds this page, else 0. */
  flagsFor(entry: number, virtualPage: number): number {
    const flags = this.words[(entry + TlbEntry.flags) >> 2]!;
    return flags & EntryFlag.valid &&
      this.words[(entry + TlbEntry.virtualPage) >> 2] === virtualPage
      ? flags
      : 0;
  }

  hostPage(entry: number): number {
    return this.words[(entry + TlbEntry.hostPage) >> 2]! >>> 0;
  }

  /** Lets loads or fetches hit. `level` is that of the leaf in the page table, from 0. */
  fill(entry: number, virtualPage: number, hostPage: number, flags: number, level: number): void {
    const listed = this.invalidate(entry);
    const isLocal = !(flags & EntryFlag.global);
    if (!(listed & EntryFlag.listed)) this.filled.push(entry);
    if (isLocal && !(listed & EntryFlag.listedAsLocal)) this.local.push(entry);
    if (level === 1) this.megapages.add(virtualPage >> PAGES_PER_MEGAPAGE_SHIFT);
    if (level === 2) this.gigapages.add(virtualPage >> (2 * PAGES_PER_MEGAPAGE_SHIFT));
    this.memory.setNumber(entry + TlbEntry.readTag, virtualPage * PAGE_SIZE);
    this.words[(entry + TlbEntry.hostPage) >> 2] = hostPage;
    this.words[(entry + TlbEntry.virtualPage) >> 2] = virtualPage;
    this.words[(entry + TlbEntry.flags) >> 2] =
      flags | listed | EntryFlag.valid | (isLocal ? LIST_FLAGS : EntryFlag.listed);
  }

  /** Lets stores hit too. */
  openForStores(entry: number, virtualPage: number): void {
    this.memory.setNumber(entry + TlbEntry.writeTag, virtualPage * PAGE_SIZE);
  }

  /** Sends all stores to a page of RAM back to the host. */
  closeForStores(hostPage: number): void {
    for (const entry of this.filled) {
      if (this.hostPage(entry) === hostPage) this.clearTag(entry, TlbEntry.writeTag);
    }
  }

  /** Sends all loads and stores to a virtual page back to the host, until its entries are refilled. */
  closePage(virtualPage: number): void {
    for (const mode of Object.values(TlbMode)) {
      const entry = entryOffset(this.offset(mode), virtualPage);
      if (!this.flagsFor(entry, virtualPage)) continue;
      this.clearTag(entry, TlbEntry.readTag);
      this.clearTag(entry, TlbEntry.writeTag);
    }
  }

  flushPage(address: number): void {
    const page = pageNumber(address);
    const megapage = page >> PAGES_PER_MEGAPAGE_SHIFT;
    if (this.megapages.has(megapage) || this.gigapages.has(megapage >> PAGES_PER_MEGAPAGE_SHIFT)) {
      this.flushAll();
      return;
    }
    for (const entry of this.entriesFor(page)) {
      if (this.flagsFor(entry, page)) this.invalidate(entry);
    }
  }

  /** Entries carry no ASID: those that are not global all belong to the present one. */
  flushAddressSpace(): void {
    for (const entry of this.local) {
      const index = (entry + TlbEntry.flags) >> 2;
      if (!(this.words[index]! & EntryFlag.global)) this.invalidate(entry);
      this.words[index]! &= ~EntryFlag.listedAsLocal;
    }
    this.local.length = 0;
  }

  flushAll(): void {
    for (const entry of this.filled) {
      this.invalidate(entry);
      this.words[(entry + TlbEntry.flags) >> 2] = 0;
    }
    this.filled.length = this.local.length = 0;
    this.megapages.clear();
    this.gigapages.clear();
  }

  private entriesFor(virtualPage: number): number[] {
    const entries = [];
    for (let half = 0; half < 2 * TLBS_PER_HART; half++) {
      entries.push(entryOffset(this.base + half * FETCH_HALF, virtualPage));
    }
    return entries;
  }

  /** Returns the flags that are left, which say on which lists the entry stands. */
  private invalidate(entry: number): number {
    this.clearTag(entry, TlbEntry.readTag);
    this.clearTag(entry, TlbEntry.writeTag);
    this.words[(entry + TlbEntry.hostPage) >> 2] = 0;
    return (this.words[(entry + TlbEntry.flags) >> 2]! &= LIST_FLAGS);
  }

  /** A tag never hits if it names a page that belongs to another entry. */
  private clearTag(entry: number, tag: number): void {
    const index = (entry + tag) >> 2;
    this.words[index] = (entry - this.base) & (FETCH_HALF - 1) ? 0 : PAGE_SIZE;
    this.words[index + 1] = 0;
  }
}
