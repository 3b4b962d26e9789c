/** The control and status registers of user and supervisor mode. */
import { CYCLES_PER_TIMEBASE_TICK } from './board.js';
import type { Hart } from './hart.js';
import { Slot } from './layout.js';
import {
  ALL_COUNTERS,
  Csr,
  Fcsr,
  Interrupt,
  SatpMode,
  Sstatus,
  SSTATUS_SD,
  SSTATUS_UXL_64,
  SSTATUS_WRITABLE,
} from './privileged.js';

export interface ControlRegister {
  allows(hart: Hart): boolean;
  read(hart: Hart): bigint;
  /** Absent if the register is read-only. */
  write?(hart: Hart, value: bigint): void;
}

const INTERRUPT_BITS = Object.values(Interrupt).reduce((all, bit) => all | (1n << BigInt(bit)), 0n);
const SENVCFG_FIOM = 1n;

/** A supervisor register that keeps the writable bits of what it is given. */
const stored = (slot: number, writable = -1n): Required<ControlRegister> => ({
  allows: (hart) => hart.isSupervisor,
  read: (hart) => hart.get(slot),
  write: (hart, value) => hart.set(slot, (hart.get(slot) & ~writable) | (value & writable)),
});

const partOfFcsr = (mask: number, shift = 0): ControlRegister => ({
  allows: (hart) => (hart.low(Slot.sstatus) & Sstatus.FS) !== 0,
  read: (hart) => BigInt((hart.low(Slot.fcsr) & mask) >> shift),
  write(hart, value) {
    hart.setLow(
      Slot.fcsr,
      (hart.low(Slot.fcsr) & ~mask) | ((Number(value & 0xffn) << shift) & mask),
    );
    hart.setBits(Slot.sstatus, Sstatus.FS, true);
  },
});

const counter = (number: number, count: (hart: Hart) => number): [number, ControlRegister] => [
  number,
  {
    allows: (hart) =>
      hart.isSupervisor || (hart.low(Slot.scounteren) & (1 << (number - Csr.cycle))) !== 0,
    read: (hart) => BigInt(count(hart)),
  },
];

const sstatus: ControlRegister = {
  ...stored(Slot.sstatus),
  read(hart) {
    const dirty = (hart.low(Slot.sstatus) & Sstatus.FS) === Sstatus.FS;
    return hart.get(Slot.sstatus) | SSTATUS_UXL_64 | (dirty ? SSTATUS_SD : 0n);
  },
  write(hart, value) {
    const bits = Number(value & BigInt(SSTATUS_WRITABLE));
    if ((bits ^ hart.low(Slot.sstatus)) & Sstatus.MXR) hart.tlb.flushAll();
    hart.setLow(Slot.sstatus, bits);
    hart.selectTlb();
  },
};

const sip: ControlRegister = {
  ...stored(Slot.sip, 1n << BigInt(Interrupt.software)),
  read(hart) {
    hart.sampleTimer();
    return hart.get(Slot.sip);
  },
};

/** A write with a reserved mode has no effect. */
const stvec: ControlRegister = {
  ...stored(Slot.stvec),
  write(hart, value) {
    if ((value & 2n) === 0n) hart.set(Slot.stvec, value);
  },
};

const satpMode = (value: bigint): number => Number(BigInt.asUintN(64, value) >> 60n);

/** Linux finds the deepest paging mode by writing each in turn, and seeing which one stays. */
const satp: ControlRegister = {
  ...stored(Slot.satp),
  write(hart, value) {
    const mode = satpMode(value);
    if (mode !== SatpMode.bare && mode !== SatpMode.sv39) return;
    if (mode === satpMode(hart.get(Slot.satp))) hart.tlb.flushAddressSpace();
    else hart.tlb.flushAll();
    hart.set(Slot.satp, value);
  },
};

const registers = new Map<number, ControlRegister>([
  [Csr.fflags, partOfFcsr(Fcsr.flags)],
  [Csr.frm, partOfFcsr(Fcsr.all & ~Fcsr.flags, Fcsr.roundingShift)],
  [Csr.fcsr, partOfFcsr(Fcsr.all)],
  [Csr.sstatus, sstatus],
  [Csr.sie, stored(Slot.sie, INTERRUPT_BITS)],
  [Csr.stvec, stvec],
  [Csr.scounteren, stored(Slot.scounteren, BigInt(ALL_COUNTERS))],
  [Csr.senvcfg, stored(Slot.senvcfg, SENVCFG_FIOM)],
  [Csr.sscratch, stored(Slot.sscratch)],
  [Csr.sepc, stored(Slot.sepc, ~1n)],
  [Csr.scause, stored(Slot.scause)],
  [Csr.stval, stored(Slot.stval)],
  [Csr.sip, sip],
  [Csr.satp, satp],
  counter(Csr.cycle, ({ clock }) => clock.now),
  counter(Csr.time, ({ board }) => Math.floor(board.readTime() / CYCLES_PER_TIMEBASE_TICK)),
  counter(Csr.instret, (hart) => hart.retired),
]);

/** The register, if it exists and the hart may use it so. */
export function findCsr(hart: Hart, number: number, writes: boolean): ControlRegister | undefined {
  const register = registers.get(number);
  return register?.allows(hart) && (register.write || !writes) ? register : undefined;
}
