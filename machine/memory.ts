import { PAGE_SIZE, RAM_BASE } from './board.js';
import { RAM } from './layout.js';
import { WASM_PAGE_SIZE } from './wasm/module.js';

/** The state of a page of RAM. Generated code stores only to pages that are just `PLAIN`. */
export const PageFlag = {
  /** Has been written at some time, so may hold more than zeros. */
  used: 1,
  /** Has been written since the last snapshot or restore. */
  dirty: 2,
  /** Holds translated code. */
  code: 4,
  /** Its content is still in the file of a saved machine. */
  absent: 8,
} as const;
const PLAIN = PageFlag.used | PageFlag.dirty;

export const HIGH_WORD = 2 ** 32;

/**
 * The one WebAssembly memory: the machine's tables, then RAM. An *offset* is a place in it, and a
 * *frame* is the number of a page of RAM, counted from 0.
 *
 * Addresses are numbers throughout. Virtual ones are signed, which makes every Sv39 address exact.
 */
export class Memory {
  readonly wasm: WebAssembly.Memory;
  readonly bytes: Uint8Array;
  readonly halves: Uint16Array;
  readonly words: Int32Array;
  readonly doubles: BigInt64Array;
  readonly pageFlags: Uint8Array;

  /** Told before the first write to a page since the last snapshot or restore. */
  onFirstWrite: (frame: number) => void = () => {};
  /** Told before a write to a page that holds translated code. */
  onCodeWrite: (frame: number, start: number, length: number) => void = () => {};
  /** Fills a page that was absent. */
  onAbsent: (frame: number, page: Uint8Array) => void = () => {};

  constructor(readonly ramSize: number) {
    // A fetch always reads four bytes, so the last instruction in RAM needs something after it.
    const pages = (RAM + ramSize) / WASM_PAGE_SIZE + 1;
    this.wasm = new WebAssembly.Memory({ initial: pages, maximum: pages });
    this.bytes = new Uint8Array(this.wasm.buffer);
    this.halves = new Uint16Array(this.wasm.buffer);
    this.words = new Int32Array(this.wasm.buffer);
    this.doubles = new BigInt64Array(this.wasm.buffer);
    this.pageFlags = new Uint8Array(ramSize / PAGE_SIZE);
  }

  /** A signed 64-bit value at an aligned offset; exact up to 2^53. */
  number(offset: number): number {
    const index = offset >>> 2;
    return this.words[index + 1]! * HIGH_WORD + (this.words[index]! >>> 0);
  }

  setNumber(offset: number, value: number): void {
    const index = offset >>> 2;
    this.words[index] = value;
    this.words[index + 1] = Math.floor(value / HIGH_WORD);
  }

  isRam(physical: number, length = 1): boolean {
    return physical >= RAM_BASE && physical + length <= RAM_BASE + this.ramSize;
  }

  /** The bytes of a page, not copied. */
  page(frame: number): Uint8Array {
    const page = this.bytes.subarray(offsetOfFrame(frame), offsetOfFrame(frame + 1));
    if (this.pageFlags[frame]! & PageFlag.absent) {
      this.onAbsent(frame, page);
      this.pageFlags[frame]! &= ~PageFlag.absent;
    }
    return page;
  }

  /** The offset of an address in RAM, whose page is present from then on. */
  locate(physical: number): number {
    const offset = offsetOfPhysical(physical);
    if (this.pageFlags[frameOfOffset(offset)]! & PageFlag.absent) this.page(frameOfOffset(offset));
    return offset;
  }

  /**
   * Must come before every write to RAM that does not hit in a TLB. The range lies in one page.
   * Returns whether later writes to the page may do without it.
   */
  prepareWrite(offset: number, length: number): boolean {
    const frame = frameOfOffset(offset);
    const flags = this.pageFlags[frame]!;
    if (flags === PLAIN) return true;
    if (!(flags & PageFlag.dirty)) this.onFirstWrite(frame);
    if (flags & PageFlag.code) this.onCodeWrite(frame, offset & (PAGE_SIZE - 1), length);
    return (this.pageFlags[frame]! |= PLAIN) === PLAIN;
  }

  /** A copy of a range of RAM. */
  read(physical: number, length: number): Uint8Array {
    const start = this.offsetOfRange(physical, length);
    return this.bytes.slice(start, start + length);
  }

  write(physical: number, data: Uint8Array): void {
    this.forWriting(physical, data.length).set(data);
  }

  /** A range of RAM itself, which may be written until the guest next runs. */
  forWriting(physical: number, length: number): Uint8Array {
    const start = this.offsetOfRange(physical, length);
    for (const [offset, size] of pagePieces(start, length)) this.prepareWrite(offset, size);
    return this.bytes.subarray(start, start + length);
  }

  private offsetOfRange(physical: number, length: number): number {
    if (!this.isRam(physical, length))
      throw new RangeError(`${length} bytes at 0x${physical.toString(16)} are not in RAM`);
    for (const [start] of pagePieces(physical, length)) this.locate(start);
    return offsetOfPhysical(physical);
  }
}

/** Unlike `locate`, this brings in no page, so it will not do for a machine that was loaded from a file. */
export const offsetOfPhysical = (physical: number): number => physical - RAM_BASE + RAM;
export const offsetOfFrame = (frame: number): number => RAM + frame * PAGE_SIZE;
export const frameOfOffset = (offset: number): number => (offset - RAM) >>> 12;
export const pageNumber = (address: number): number => Math.floor(address / PAGE_SIZE);

/** Cuts a range at page boundaries, into pairs of start and length. */
export function* pagePieces(start: number, length: number): Generator<[number, number]> {
  for (let at = start; at < start + length;) {
    const end = Math.min((pageNumber(at) + 1) * PAGE_SIZE, start + length);
    yield [at, end - at];
    at = end;
  }
}
