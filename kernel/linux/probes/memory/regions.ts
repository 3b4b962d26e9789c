/** The variables and allocations whose bounds are known. */
import { pageNumber } from '../../../../machine/memory.js';
import type { CallSite } from '../../../guest/driver.js';
import { snapshotMap, type Undo } from '../../../observe/snapshot.js';

/** Where a block comes from, which decides what may free it. */
export type Pool = 'kmalloc' | 'vmalloc' | 'kvmalloc' | 'cache' | 'pages' | 'devm';

export interface Region {
  readonly start: number;
  readonly size: number;
  /** From `low` up to `high` there is only the region and its red zones, which nothing may touch. */
  readonly low: number;
  readonly high: number;
  /** Such as `the static variable "marks"` or `a heap block`. */
  readonly name: string;
  readonly kind: 'static' | 'local' | Pool;
  readonly allocated?: CallSite;
  readonly freed?: CallSite;
}

export const endOf = ({ start, size }: Region): number => start + size;

function* pagesOf({ low, high }: Region): Generator<number> {
  for (let page = pageNumber(low); page <= pageNumber(high - 1); page++) yield page;
}

/** Regions by address. No two overlap. */
export class RegionMap {
  private readonly byPage = new Map<number, readonly Region[]>();

  constructor(private readonly onChange?: (region: Region, isAdded: boolean) => void) {}

  /** How many pages have a region in them. */
  get pageCount(): number {
    return this.byPage.size;
  }

  /** The region that has this address in itself or in a red zone. */
  at(address: number): Region | undefined {
    const near = this.byPage.get(pageNumber(address));
    return near?.find(({ low, high }) => address >= low && address < high);
  }

  startingAt(address: number): Region | undefined {
    const region = this.at(address);
    return region?.start === address ? region : undefined;
  }

  all(): Set<Region> {
    return new Set([...this.byPage.values()].flat());
  }

  /** Whatever was known of these addresses is out of date. */
  add(region: Region): void {
    for (const page of pagesOf(region)) {
      for (const old of this.byPage.get(page) ?? []) {
        if (old.low < region.high && old.high > region.low) this.delete(old);
      }
      this.byPage.set(page, [...(this.byPage.get(page) ?? []), region]);
    }
    this.onChange?.(region, true);
  }

  delete(region: Region): void {
    if (this.at(region.low) !== region) return;
    for (const page of pagesOf(region)) {
      const rest = this.byPage.get(page)!.filter((other) => other !== region);
      if (rest.length > 0) this.byPage.set(page, rest);
      else this.byPage.delete(page);
    }
    this.onChange?.(region, false);
  }

  snapshot(): Undo {
    return snapshotMap(this.byPage);
  }
}
