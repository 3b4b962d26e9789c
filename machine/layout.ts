/** Where things lie in the one WebAssembly memory. All offsets are in bytes. */
import { MAX_HARTS } from './board.js';

/**
 * A hart's state, as 64-bit slots. The hart whose turn it is has its slots at offset 0, so that
 * generated code reaches registers at constant addresses and serves every hart.
 */
export const Slot = {
  x0: 0,
  f0: 32,
  pc: 64,
  privilege: 65,
  sstatus: 66,
  sie: 67,
  sip: 68,
  stvec: 69,
  sscratch: 70,
  sepc: 71,
  scause: 72,
  stval: 73,
  satp: 74,
  scounteren: 75,
  senvcfg: 76,
  fcsr: 77,
  /** The address that `lr` reserved, or `NO_RESERVATION`. */
  reservation: 78,
  /** The offset of the TLB for the present privilege. */
  tlb: 79,
  /** The offset of this hart's supervisor TLB. The one for `sstatus.SUM` follows it. */
  supervisorTlb: 80,
  /** Cycles that `pause` has let pass. */
  paused: 81,
} as const;
export const SLOT_COUNT = 82;
export const SLOT_SIZE = 8;
export const NO_RESERVATION = -1;

/** One entry of a direct-mapped TLB. A tag is the virtual address of the page. */
export const TlbEntry = {
  /** For loads, or for fetches in the fetch half. */
  readTag: 0,
  writeTag: 8,
  /** The offset of the page's bytes, or 0. Translated code checks it and the next field as one. */
  hostPage: 16,
  virtualPage: 20,
  flags: 24,
} as const;
export const TLB_ENTRY_SIZE = 32;
export const TLB_ENTRIES = 1 << 14;
/** The start of the last 2 GB of addresses, where a kernel has its image. */
export const TOP_ADDRESSES = -(2 ** 31);
/** A TLB has a half for data and then a half for instruction fetch. */
export const FETCH_HALF = TLB_ENTRIES * TLB_ENTRY_SIZE;
export const TLB_SIZE = 2 * FETCH_HALF;
/** User, supervisor, and supervisor with `sstatus.SUM`; so changing mode flushes nothing. */
export const TLBS_PER_HART = 3;

/** One entry of the cache from a guest address to the table slot of its translation. */
export const JumpEntry = { pc: 0, slot: 8 } as const;
export const JUMP_ENTRY_SIZE = 16;
export const DECODED_ENTRY_SIZE = 16;

/** Sizes of the tables that are indexed by the low bits of `pc / 2`. */
export const JUMP_ENTRIES = 1 << 16;
export const DECODED_ENTRIES = 1 << 16;
export const HEAT_ENTRIES = 1 << 20;
export const HOOK_FILTER_ENTRIES = 1 << 16;

let end = SLOT_COUNT * SLOT_SIZE;

function reserve(size: number, alignment = 8): number {
  const start = Math.ceil(end / alignment) * alignment;
  end = start + size;
  return start;
}

/** 32 bits: the cycles left in this turn. */
export const BUDGET = reserve(4);
/** 32 bits: the heat at which an address is translated. */
export const HOT = reserve(4);
/** 64 bits: the virtual address of an access that missed the TLB. */
export const MISSED_ADDRESS = reserve(8);
/** 64 bits: stands in for memory when an access goes to a device or spans two pages. */
export const BOUNCE_BUFFER = reserve(8);
/** The slots of each hart between its turns. */
export const PARKED_HARTS = reserve(MAX_HARTS * SLOT_COUNT * SLOT_SIZE);
/** 16 bits for each value of opcode, funct3 and funct7: the interpreter's case. */
export const DECODE_TABLE = reserve(2 << 15);
export const EXPANSIONS_SIZE = 4 << 16;
/** 32 bits for each compressed instruction: its full form, or 0 until it has been met. */
export const EXPANSIONS = reserve(EXPANSIONS_SIZE);
/** Bytes: not 0 where there may be a hook. */
export const HOOK_FILTER = reserve(HOOK_FILTER_ENTRIES);
/** 16 bits: how often the interpreter has come to an address by a jump or branch. */
export const HEAT = reserve(2 * HEAT_ENTRIES);
export const DECODED = reserve(DECODED_ENTRIES * DECODED_ENTRY_SIZE, 64);
export const JUMP_CACHE = reserve(JUMP_ENTRIES * JUMP_ENTRY_SIZE, 64);
export const TLBS = reserve(MAX_HARTS * TLBS_PER_HART * TLB_SIZE, 64);
export const RAM = reserve(0, 1 << 16);
