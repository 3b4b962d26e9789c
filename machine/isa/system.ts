/** Fences, environment calls and the supervisor's instructions. */
import { QUANTUM } from '../board.js';
import type { Hart } from '../hart.js';
import { Slot } from '../layout.js';
import { Cause } from '../privileged.js';
import { raise, returnFromTrap } from '../traps.js';
import { i64 } from '../wasm/operators.js';
import { state } from './datapath.js';
import { encoding, fenceOptions, fenceReserved, Opcode, rs1, rs2 } from './formats.js';
import { define, type Fast, type Instruction, plain, type Slow } from './instruction.js';

const { MISC_MEM, SYSTEM } = Opcode;

/** Accesses are always in order, and a store to code drops its translation at once. */
const nothing = plain(() => []);

const slow = (behaviour: Slow): Instruction['behaviour'] => plain(undefined, behaviour);
const supervisorOnly = (behaviour: Slow): Instruction['behaviour'] =>
  slow((hart, word) => hart.isSupervisor && behaviour(hart, word));

/** A spinning hart waits for another, which cannot run until this turn is over. So it spins in long steps. */
const PAUSE_CYCLES = QUANTUM / 4;

const pause: Fast = (d) => [
  d.stall(PAUSE_CYCLES),
  state.set(Slot.paused, i64.add(state.get(Slot.paused), i64.const(PAUSE_CYCLES))),
];

function environmentCall(hart: Hart): void {
  if (hart.isSupervisor) hart.board.supervisorCall(hart);
  else raise(hart, Cause.userCall, 0n);
}

function fenceTranslations(hart: Hart, word: number): void {
  const address = rs1.decode(word);
  if (address !== 0) hart.tlb.flushPage(hart.x(address));
  else if (rs2.decode(word) !== 0) hart.tlb.flushAddressSpace();
  else hart.tlb.flushAll();
}

export const system: readonly Instruction[] = [
  define('pause', encoding(MISC_MEM, 0, 0, 0x10), [], plain(pause)),
  define('fence', encoding(MISC_MEM, 0), [fenceOptions], nothing),
  define('fence.i', encoding(MISC_MEM, 1), [fenceReserved], nothing),
  define('ecall', encoding(SYSTEM), [], slow(environmentCall)),
  define(
    'ebreak',
    encoding(SYSTEM, 0, 0, 1),
    [],
    slow((hart) => raise(hart, Cause.breakpoint, hart.get(Slot.pc))),
  ),
  define('sret', encoding(SYSTEM, 0, 0x08, 2), [], supervisorOnly(returnFromTrap)),
  define(
    'wfi',
    encoding(SYSTEM, 0, 0x08, 5),
    [],
    supervisorOnly((hart) => hart.waitForInterrupt()),
  ),
  define('sfence.vma', encoding(SYSTEM, 0, 0x09), [rs1, rs2], supervisorOnly(fenceTranslations)),
];
