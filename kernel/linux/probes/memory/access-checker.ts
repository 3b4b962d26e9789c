/** Judges each access that the driver makes, or that the kernel makes for it. */
import { Register } from '../../../../machine/isa/formats.js';
import { pageNumber } from '../../../../machine/memory.js';
import { snapshotMap, type Undo, undoAll } from '../../../observe/snapshot.js';
import { isKernelPointer, POINTER_SIZE } from '../kernel-memory.js';
import { endOf, type Region, type RegionMap } from './regions.js';
import { type Accessor, byteCount, describe, type Reporter, subjectOf } from './reporter.js';
import type { UnwrittenBytes } from './unwritten-bytes.js';

/** How far apart two accesses of one loop may be. */
const LONGEST_STRIDE = 64;

/** The latest overrun. A loop or a row of calls may carry it on beyond the red zone. */
interface Overrun {
  readonly region: Region;
  readonly pc: number;
  readonly stack: number;
  readonly address: number;
  readonly end: number;
}

const isInside = (region: Region, address: number): boolean =>
  address >= region.start && address < endOf(region);

export class AccessChecker {
  private overrun?: Overrun;
  /** The pages in which the driver has used memory that is not its own. */
  private readonly foreignPages = new Map<number, true>();

  constructor(
    /** Heap blocks and local variables. */
    readonly regions: RegionMap,
    private readonly statics: RegionMap,
    readonly unwritten: UnwrittenBytes,
    readonly reporter: Reporter,
  ) {}

  regionAt(address: number): Region | undefined {
    return this.regions.at(address) ?? this.statics.at(address);
  }

  /** The region that an access is meant for, even if it misses. */
  target(by: Accessor, address: number, size = 1): Region | undefined {
    const region = this.regionAt(address);
    if (this.overrun && this.continues(this.overrun, by, address, region))
      return this.overrun.region;
    if (region && isInside(region, address)) return region;
    if (!isKernelPointer(address)) return undefined;

    // Element -1 of an array lies in the red zone of the one before, or in a block of the kernel's.
    const next = size <= POINTER_SIZE ? this.regionAt(address + size) : undefined;
    const isBeforeNext = next?.start === address + size;
    if (region) return isBeforeNext && address > endOf(region) ? next : region;
    if (this.foreignPages.has(pageNumber(address))) return undefined;
    if (isBeforeNext && next.allocated && !next.freed && !by.name) return next;
    this.foreignPages.set(pageNumber(address), true);
    return undefined;
  }

  /** How many bytes a region has from an address on. */
  room(region: Region, address: number): number {
    return isInside(region, address) ? endOf(region) - address : 0;
  }

  /** Reports the access if it is wrong. Returns its region, if that is known. */
  check(by: Accessor, verb: 'reads' | 'writes', address: number, size: number): Region | undefined {
    const region = size > 0 ? this.target(by, address, size) : undefined;
    if (!region || (!region.freed && size <= this.room(region, address))) return region;

    const offset = address - region.start;
    // A negative length has become a huge one.
    const count = size < 2 ** 53 ? byteCount(size) : 'a negative number of bytes';
    const access = `${subjectOf(by)} ${verb} ${count} at offset ${offset} of ${describe(region)}`;
    if (region.freed) {
      this.reporter.report(by, 'Use after free', `${access}, which was freed`, region);
      return region;
    }
    const beyond = size < 2 ** 53 ? byteCount(offset + size - region.size) : 'far';
    const distance =
      offset < 0 ? `${byteCount(-offset)} before its start` : `${beyond} past its end`;
    this.reporter.report(by, 'Overrun', `${access}, reaching ${distance}`, region);
    const stack = by.hart.x(Register.sp);
    this.overrun = { region, pc: by.pc, stack, address, end: address + size };
    return region;
  }

  /** A read whose bytes may go anywhere. Returns the offsets of those that were never written. */
  read(by: Accessor, address: number, size: number): number[] {
    const region = this.check(by, 'reads', address, size);
    return region ? this.unwritten.clear(by.hart, region, address - region.start, size) : [];
  }

  /** Returns how many of the bytes may be written. */
  write(by: Accessor, address: number, size: number): number {
    const region = this.check(by, 'writes', address, size);
    if (!region) return size;
    this.unwritten.markWritten(region, address - region.start, size);
    return Math.min(size, this.room(region, address));
  }

  /** Bytes that were never written stay so in their new place. Returns how many may be written. */
  copy(by: Accessor, to: number, from: number, size: number): number {
    const { unwritten } = this;
    const source = this.check(by, 'reads', from, size);
    const found = source ? unwritten.find(by.hart, source, from - source.start, size) : [];
    const origin = source && unwritten.originOf(source);
    const allowed = this.write(by, to, size);
    if (!source || !origin || found.length === 0) return allowed;
    const target = this.regionAt(to);
    if (target) {
      const shift = to - target.start - (from - source.start);
      const offsets = found.map((offset) => offset + shift);
      unwritten.inherit(target, offsets, origin);
    } else unwritten.clear(by.hart, source, from - source.start, size);
    return allowed;
  }

  /** The kernel is about to write some bytes from this address on. */
  expectWrites(address: number): void {
    const region = this.regionAt(address);
    if (region) this.unwritten.expectUnseenWrites(region);
  }

  /** The kernel gets a pointer, and may do anything with it. It must not find poison in a local variable. */
  escape({ hart }: Accessor, address: number): void {
    const region = this.regionAt(address);
    if (region?.kind === 'local' && address === region.start)
      this.unwritten.clear(hart, region, 0, region.size);
    else if (region) this.unwritten.expectUnseenWrites(region);
  }

  /** A read whose bytes go to the user. */
  disclose(by: Accessor, address: number, size: number): void {
    const region = this.regionAt(address);
    const origin = region && this.unwritten.originOf(region);
    const found = this.read(by, address, size);
    if (region && found.length > 0) this.reportDisclosure(by, region, found, origin);
  }

  reportDisclosure(
    by: Accessor,
    region: Region,
    offsets: readonly number[],
    origin = region,
  ): void {
    const bytes = `${byteCount(offsets.length)} that ${offsets.length > 1 ? 'were' : 'was'} never written`;
    const copied = origin.start === region.start ? '' : `, copied from ${describe(origin)}`;
    const place = `from offset ${offsets[0]} of ${describe(region)}${copied}`;
    const text = `${subjectOf(by)} gives the user ${bytes}, ${place}`;
    this.reporter.report(by, 'Uninitialised memory', text, origin);
  }

  snapshot(): Undo {
    const { overrun } = this;
    const parts = [this.regions, this.unwritten, this.reporter].map((part) => part.snapshot());
    return undoAll([...parts, snapshotMap(this.foreignPages), () => (this.overrun = overrun)]);
  }

  private continues(last: Overrun, by: Accessor, address: number, region?: Region): boolean {
    if (address < endOf(last.region) || address > last.end + LONGEST_STRIDE) return false;
    if (by.hart.x(Register.sp) !== last.stack) return false;
    if (this.regionAt(last.region.start) !== last.region) return false;
    if (by.pc === last.pc && !by.name) return address > last.address;
    // The next string goes where the last one had its NUL.
    return Boolean(by.name) && address === last.end - 1 && region?.start !== address;
  }
}
