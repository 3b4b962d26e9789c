import type { Hart } from '../../../machine/hart.js';
import { Slot, SLOT_SIZE } from '../../../machine/layout.js';
import { offsetOfPhysical } from '../../../machine/memory.js';
import { Sstatus } from '../../../machine/privileged.js';
import type { PageAllocator } from '../memory/page-allocator.js';

/** The integer and floating-point registers, which lie at offset 0 during a hart's turn. */
const REGISTER_BYTES = Slot.pc * SLOT_SIZE;

/** The registers of a task while it is not in user mode, in a page of its own. */
export class TrapFrame {
  pc = 0;
  private fcsr = 0;
  private readonly page: number;
  private readonly offset: number;

  constructor(private readonly pages: PageAllocator) {
    this.page = pages.zeroedPage();
    this.offset = offsetOfPhysical(this.page);
  }

  get(register: number): number {
    return this.pages.memory.number(this.offset + register * SLOT_SIZE);
  }

  set(register: number, value: number): void {
    this.pages.memory.prepareWrite(this.offset, REGISTER_BYTES);
    this.pages.memory.setNumber(this.offset + register * SLOT_SIZE, value);
  }

  /** For a hart that has just trapped. */
  save(hart: Hart): void {
    this.copyRegisters(0);
    this.pc = hart.number(Slot.sepc);
    this.fcsr = hart.low(Slot.fcsr);
  }

  /** Prepares a hart for `sret` to user mode. */
  restore(hart: Hart): void {
    this.pages.memory.bytes.copyWithin(0, this.offset, this.offset + REGISTER_BYTES);
    hart.setNumber(Slot.sepc, this.pc);
    hart.setLow(Slot.fcsr, this.fcsr);
    hart.setBits(Slot.sstatus, Sstatus.SPP | Sstatus.SPIE, false);
  }

  copyFrom(other: TrapFrame): void {
    this.copyRegisters(other.offset);
    this.pc = other.pc;
    this.fcsr = other.fcsr;
  }

  /** For a new program. */
  reset(pc: number): void {
    this.pages.writable(this.page, REGISTER_BYTES).fill(0);
    this.pc = pc;
    this.fcsr = 0;
  }

  free(): void {
    this.pages.free(this.page);
  }

  private copyRegisters(from: number): void {
    this.pages.memory.prepareWrite(this.offset, REGISTER_BYTES);
    this.pages.memory.bytes.copyWithin(this.offset, from, from + REGISTER_BYTES);
  }
}
