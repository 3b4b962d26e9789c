import type { Hart } from './hart.js';
import { pageNumber, pagePieces } from './memory.js';

export interface WatchedAccess {
  readonly address: number;
  readonly size: number;
  /** An atomic operation that reads and writes counts as a write. */
  readonly isWrite: boolean;
  readonly isAtomic: boolean;
}

/** Runs before a load or store that touches its range. It may `hold` the hart, which puts the access off. */
export type Watcher = (hart: Hart, access: WatchedAccess) => void;

/** Takes the stores to addresses that no page table can map, which would otherwise fault. */
export interface StoreSink {
  readonly start: number;
  readonly end: number;
  /** `value` is the low 32 bits of the register that is stored. */
  store(hart: Hart, address: number, value: number): void;
}

interface Watch {
  readonly start: number;
  readonly end: number;
  readonly watcher: Watcher;
}

/**
 * Watches on virtual addresses, in any address space. Their pages never hit in a TLB, so every
 * access to those is slow. A watcher that only looks leaves the run unchanged.
 */
export class Watches {
  sink: StoreSink | undefined;
  private discarded?: { address: number; isMeant(hart: Hart): boolean; cancel(): void };
  private readonly byPage = new Map<number, readonly Watch[]>();

  /** `closePage` must make the page miss in every TLB. */
  constructor(private readonly closePage: (virtualPage: number) => void) {}

  /** Returns a function that removes the watch. */
  add(start: number, length: number, watcher: Watcher): () => void {
    const watch = { start, end: start + length, watcher };
    const pages = [...pagePieces(start, length)].map(([address]) => pageNumber(address));
    for (const page of pages) {
      this.byPage.set(page, [...(this.byPage.get(page) ?? []), watch]);
      this.closePage(page);
    }
    return () => {
      for (const page of pages) {
        const rest = this.byPage.get(page)?.filter((other) => other !== watch) ?? [];
        if (rest.length > 0) this.byPage.set(page, rest);
        else this.byPage.delete(page);
      }
    };
  }

  /**
   * Keeps one store to an address from reaching memory, or from faulting. It takes the place of any
   * that is still awaited.
   */
  discardStore(address: number, isMeant: (hart: Hart) => boolean): void {
    this.cancelDiscard();
    this.discarded = { address, isMeant, cancel: this.add(address, 1, () => {}) };
  }

  cancelDiscard(): void {
    this.discarded?.cancel();
    this.discarded = undefined;
  }

  /** Tells whether a store ends here, before its address is translated. */
  absorbs(hart: Hart, address: number, value: number): boolean {
    const { sink, discarded } = this;
    if (sink && address >= sink.start && address < sink.end) sink.store(hart, address, value);
    else if (discarded?.address === address && discarded.isMeant(hart)) this.cancelDiscard();
    else return false;
    return true;
  }

  /** Whether any page of a range, which spans no more than two, holds a watch. */
  covers(address: number, size = 1): boolean {
    const { byPage } = this;
    if (byPage.size === 0) return false;
    return byPage.has(pageNumber(address)) || byPage.has(pageNumber(address + size - 1));
  }

  /** Calls the watchers of an access, up to one that holds the hart. Tells whether it may go ahead. */
  admit(hart: Hart, access: WatchedAccess): boolean {
    const { address, size } = access;
    const [first, last] = [pageNumber(address), pageNumber(address + size - 1)];
    const near = this.byPage.get(first) ?? [];
    const watches = first === last ? near : new Set([...near, ...(this.byPage.get(last) ?? [])]);
    for (const { start, end, watcher } of watches) {
      if (address < end && address + size > start) watcher(hart, access);
      if (hart.status === 'held') return false;
    }
    return true;
  }
}
