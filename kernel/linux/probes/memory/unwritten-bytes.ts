/**
 * Knows which bytes were never written. Fresh memory is filled with a poison value, and each byte has
 * a mark that a write clears. The kernel's own writes are not seen, but they change the poison.
 */
import type { Hart } from '../../../../machine/hart.js';
import type { VirtualMemory } from '../../../../machine/virtual-memory.js';
import { snapshotMap, type Undo } from '../../../observe/snapshot.js';
import type { Region } from './regions.js';

const POISON = 0xd7;
/** Of a larger region only the start is followed. */
const MAX_BYTES = 1 << 16;
/** An unseen write may store the poison's value by chance, but hardly this often in a row. */
const CONVINCING_RUN = 4;
/** How far around a range to look for signs of an unseen write. */
const NEIGHBOURHOOD = 64;

interface Marks {
  /** 1 for each byte that no write was seen to reach. */
  readonly bytes: Uint8Array;
  count: number;
  hasUnseenWriter: boolean;
  /** Where the bytes were first left unwritten, since a copy passes them on. */
  origin: Region;
}

export class UnwrittenBytes {
  /** By the start of the region. */
  private readonly marks = new Map<number, Marks>();
  /** Those that no snapshot shares, and that may therefore be changed. */
  private owned = new WeakSet<Marks>();

  constructor(
    private readonly memory: VirtualMemory,
    private readonly seesDriversWrites: boolean,
  ) {}

  /** Makes a region unwritten from an offset on. */
  poison(hart: Hart, region: Region, from = 0): void {
    const size = Math.min(region.size, MAX_BYTES);
    if (from >= size || !this.memory.read(hart, region.start + from, size - from)) return;
    this.memory.write(hart, region.start + from, Buffer.allocUnsafe(size - from).fill(POISON));
    this.forget(region);
    const marks = this.own(region);
    marks.bytes.fill(1, from);
    marks.count = size - from;
  }

  forget({ start }: Region): void {
    this.marks.delete(start);
  }

  originOf(region: Region): Region {
    return this.marks.get(region.start)?.origin ?? region;
  }

  /** The kernel has a pointer into the region. */
  expectUnseenWrites(region: Region): void {
    if (this.marks.get(region.start)?.hasUnseenWriter === false)
      this.own(region).hasUnseenWriter = true;
  }

  markWritten(region: Region, offset: number, size: number): void {
    if (!this.hasMarks(region, offset, size)) return;
    const marks = this.own(region);
    const end = Math.min(offset + size, marks.bytes.length);
    for (let at = Math.max(offset, 0); at < end; at++) {
      marks.count -= marks.bytes[at]!;
      marks.bytes[at] = 0;
    }
    if (marks.count === 0) this.forget(region);
  }

  /** For a copy that is about to put never written bytes at these offsets. */
  inherit(region: Region, offsets: readonly number[], origin: Region): void {
    const marks = this.own(region);
    marks.origin = origin;
    for (const offset of offsets.filter((at) => marks.bytes[at] === 0)) {
      marks.bytes[offset] = 1;
      marks.count++;
    }
  }

  /** The offsets in a range of the bytes that were certainly never written. */
  find(hart: Hart, region: Region, offset: number, size: number): number[] {
    if (!this.hasMarks(region, offset, size)) return [];
    const { bytes, hasUnseenWriter } = this.marks.get(region.start)!;
    const [start, end] = [Math.max(offset, 0), Math.min(offset + size, bytes.length)];
    const margin = hasUnseenWriter ? CONVINCING_RUN : NEIGHBOURHOOD;
    const [from, to] = [Math.max(start - margin, 0), Math.min(end + margin, bytes.length)];
    const content = this.memory.read(hart, region.start + from, to - from);
    if (!content) return [];
    const isChanged = content.some((byte, index) => byte !== POISON && bytes[from + index]);
    if (isChanged) this.expectUnseenWrites(region);
    const shortest = hasUnseenWriter || isChanged ? CONVINCING_RUN : 1;

    const found: number[] = [];
    for (let at = from, run = from; at <= to; at++) {
      if (at < to && bytes[at] && content[at - from] === POISON) continue;
      if (at - run >= shortest) {
        for (let each = Math.max(run, start); each < Math.min(at, end); each++) found.push(each);
      }
      run = at + 1;
    }
    return found;
  }

  /**
   * For a range that is about to be read. Its never written bytes become zeros, as most kernels clear
   * local variables, so that the poison does not change what the driver does. Returns their offsets.
   */
  clear(hart: Hart, region: Region, offset: number, size: number): number[] {
    const found = this.find(hart, region, offset, size);
    for (let first = 0, last = 0; last < found.length; last++) {
      if (found[last + 1] === found[last]! + 1) continue;
      this.memory.clear(hart, region.start + found[first]!, last + 1 - first);
      first = last + 1;
    }
    this.markWritten(region, offset, size);
    return found;
  }

  snapshot(): Undo {
    this.owned = new WeakSet();
    return snapshotMap(this.marks);
  }

  private hasMarks({ start }: Region, offset: number, size: number): boolean {
    const bytes = this.marks.get(start)?.bytes;
    if (!bytes) return false;
    const end = Math.min(offset + size, bytes.length);
    for (let at = Math.max(offset, 0); at < end; at++) if (bytes[at]) return true;
    return false;
  }

  private own(region: Region): Marks {
    const shared = this.marks.get(region.start);
    if (shared && this.owned.has(shared)) return shared;
    const marks = shared
      ? { ...shared, bytes: shared.bytes.slice() }
      : {
          bytes: new Uint8Array(Math.min(region.size, MAX_BYTES)),
          count: 0,
          hasUnseenWriter: !this.seesDriversWrites,
          origin: region,
        };
    this.owned.add(marks);
    this.marks.set(region.start, marks);
    return marks;
  }
}
