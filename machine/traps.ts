/** Entering and leaving traps. All are delegated to supervisor mode. */
import type { Hart } from './hart.js';
import { NO_RESERVATION, Slot } from './layout.js';
import { Interrupt, Privilege, Sstatus } from './privileged.js';

const INTERRUPT_BIT = -(1n << 63n);
const VECTORED = 1;
const BY_PRIORITY = [Interrupt.external, Interrupt.software, Interrupt.timer];

function enterTrap(hart: Hart, cause: bigint, value: bigint, vectorOffset: bigint): void {
  const status = hart.low(Slot.sstatus);
  const saved = (status & Sstatus.SIE ? Sstatus.SPIE : 0) | (hart.isSupervisor ? Sstatus.SPP : 0);
  hart.setLow(Slot.sstatus, (status & ~(Sstatus.SIE | Sstatus.SPIE | Sstatus.SPP)) | saved);
  hart.set(Slot.sepc, hart.get(Slot.pc));
  hart.set(Slot.scause, cause);
  hart.set(Slot.stval, value);
  hart.setNumber(Slot.reservation, NO_RESERVATION);
  hart.setPrivilege(Privilege.supervisor);
  hart.jump((hart.get(Slot.stvec) & ~3n) + vectorOffset);
}

/** Takes an exception at the present instruction. */
export function raise(hart: Hart, cause: number, value: bigint): void {
  enterTrap(hart, BigInt(cause), value, 0n);
}

/** Takes the most urgent interrupt that is pending and enabled, if there is one. */
export function takeInterrupt(hart: Hart): void {
  const pending = hart.pendingInterrupts;
  if (pending === 0 || (hart.isSupervisor && !(hart.low(Slot.sstatus) & Sstatus.SIE))) return;
  const code = BigInt(BY_PRIORITY.find((interrupt) => pending & (1 << interrupt))!);
  enterTrap(hart, INTERRUPT_BIT | code, 0n, hart.low(Slot.stvec) & VECTORED ? 4n * code : 0n);
}

export function returnFromTrap(hart: Hart): void {
  const status = hart.low(Slot.sstatus);
  const enable = status & Sstatus.SPIE ? Sstatus.SIE : 0;
  hart.setLow(Slot.sstatus, (status & ~(Sstatus.SIE | Sstatus.SPP)) | Sstatus.SPIE | enable);
  hart.setNumber(Slot.reservation, NO_RESERVATION);
  hart.setPrivilege(status & Sstatus.SPP ? Privilege.supervisor : Privilege.user);
  hart.jump(hart.get(Slot.sepc));
}
