import { PAGE_SIZE } from './board.js';
import type { Hart } from './hart.js';
import { type Memory, pagePieces } from './memory.js';
import { PageWalker, Walk } from './page-walker.js';
import { Cause, Pte } from './privileged.js';
import { raise } from './traps.js';

/** How much of a range lies in its first page. */
const inPage = (address: number, length: number): number =>
  Math.min(length, PAGE_SIZE - (address & (PAGE_SIZE - 1)));

/** Memory as a hart's page tables show it, for whoever observes or serves the guest from outside. */
export class VirtualMemory {
  private readonly walker: PageWalker;

  constructor(private readonly memory: Memory) {
    this.walker = new PageWalker(memory);
  }

  /** Reads mapped RAM whatever its permissions, and changes nothing. */
  read(hart: Hart, address: number, length: number): Uint8Array | undefined {
    // Small buffers come from a pool, which saves an allocation outside the heap for each system call.
    const data = Buffer.allocUnsafe(length);
    for (let done = 0, size; done < length; done += size) {
      size = inPage(address + done, length - done);
      const physical = this.physical(hart, address + done);
      if (physical === undefined) return undefined;
      const offset = this.memory.locate(physical);
      data.set(this.memory.bytes.subarray(offset, offset + size), done);
    }
    return data;
  }

  /** A signed value of 4 or 8 bytes. */
  readNumber(hart: Hart, address: number, size: 4 | 8): number | undefined {
    if (address % size === 0) {
      const physical = this.physical(hart, address);
      if (physical === undefined) return undefined;
      const offset = this.memory.locate(physical);
      return size === 4 ? this.memory.words[offset >>> 2] : this.memory.number(offset);
    }
    const bytes = this.read(hart, address, size);
    if (!bytes) return undefined;
    const view = new DataView(bytes.buffer, bytes.byteOffset);
    return size === 4 ? view.getInt32(0, true) : Number(view.getBigInt64(0, true));
  }

  /** Text up to a NUL, an unmapped page or the limit. */
  readString(hart: Hart, address: number, limit: number): string {
    let text = Buffer.alloc(0);
    for (const [start, size] of pagePieces(address, limit)) {
      const piece = this.read(hart, start, size);
      text = Buffer.concat([text, piece ?? Uint8Array.of(0)]);
      if (text.includes(0)) return text.toString('utf8', 0, text.indexOf(0));
    }
    return text.toString();
  }

  /**
   * Checks a range as the hart's own stores would. If a page is not ready, the hart takes
   * a page fault at its present instruction, so that its kernel brings the page in and tries again.
   */
  touch(hart: Hart, address: number, length: number): boolean {
    const { walker } = this;
    for (let start = address; start < address + length; start += inPage(start, PAGE_SIZE)) {
      if (this.physical(hart, start) === undefined || !walker.permits(hart, Pte.W)) {
        raise(hart, Cause.storePageFault, BigInt(start));
        return false;
      }
      walker.recordUse(Pte.W);
    }
    return true;
  }

  /** Writes to a range that `touch` has allowed. */
  write(hart: Hart, address: number, data: Uint8Array): void {
    for (let done = 0, size; done < data.length; done += size) {
      size = inPage(address + done, data.length - done);
      const piece = size === data.length ? data : data.subarray(done, done + size);
      this.memory.bytes.set(piece, this.forWriting(hart, address + done, size));
    }
  }

  /** Zeroes a range that `touch` has allowed. */
  clear(hart: Hart, address: number, length: number): void {
    for (let done = 0, size; done < length; done += size) {
      size = inPage(address + done, length - done);
      const offset = this.forWriting(hart, address + done, size);
      this.memory.bytes.fill(0, offset, offset + size);
    }
  }

  /** The offset of a range within one page. */
  private forWriting(hart: Hart, address: number, length: number): number {
    const offset = this.memory.locate(this.physical(hart, address)!);
    this.memory.prepareWrite(offset, length);
    return offset;
  }

  private physical(hart: Hart, address: number): number | undefined {
    const { walker } = this;
    const isRam = walker.find(hart, address) === Walk.found && this.memory.isRam(walker.page);
    return isRam ? walker.page + (address & (PAGE_SIZE - 1)) : undefined;
  }
}
