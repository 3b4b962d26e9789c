import { Slot, SLOT_SIZE } from '../layout.js';
import { type Code, Local, ValueType } from '../wasm/code.js';
import { i32, i64 } from '../wasm/operators.js';
import type { Field } from './field.js';

export const Access = { load: 0, store: 1, atomicLoad: 2, atomicStore: 3 } as const;
export type Access = (typeof Access)[keyof typeof Access];

/** Things that stay true from one instruction to the next until a CSR is written. */
export const Fact = { floatEnabled: 1, floatDirty: 2, roundsToNearest: 4 } as const;

/**
 * What an instruction's behaviour is written against. The interpreter implements it with operands
 * that are decoded as it runs, the translator with constants; so one description serves both.
 *
 * An instruction changes no state before its last `access` or `slowIf`, since either may abandon it.
 */
export interface Datapath {
  /** `i64` values. */
  readonly rs1: Code;
  readonly rs2: Code;
  readonly pc: Code;
  /** A field of the instruction, as an `i64` or an `i32`. */
  immediate(field: Field): Code;
  field(field: Field): Code;
  /** The `i32` offset in memory of the floating-point register that a field names. */
  floatRegister(field: Field): Code;
  setRd(value: Code): Code;
  /** The `i32` offset in memory at which to make an access. A plain store also gives its value. */
  access(address: Code, size: number, kind: Access, value?: Code): Code;
  /** Leaves the instruction to its `slow` behaviour. */
  slowIf(condition: Code): Code;
  /** Makes the instruction take so many more cycles. */
  stall(cycles: number): Code;
  /** Code that establishes a fact, and may be left out where the fact is known. */
  once(fact: number, code: Code): Code;
  forgetFacts(): void;
}

/** The locals of every generated function, in order. */
export const localTypes: ValueType[] = [];

export function declareLocal(type: ValueType): Local {
  return new Local(localTypes.push(type) - 1, type);
}

/** The offset of the TLB in use; a copy of its slot. */
export const tlb = declareLocal(ValueType.i32);

/** Scratch for instructions. */
export const pointer = declareLocal(ValueType.i32);
export const first = declareLocal(ValueType.i64);
export const second = declareLocal(ValueType.i64);

export const slotAddress = (slot: number): Code => i32.const(slot * SLOT_SIZE);

/** Reads and writes of the running hart's slots. */
export const state = {
  get: (slot: number): Code => i64.load(slotAddress(slot)),
  set: (slot: number, value: Code): Code => i64.store(slotAddress(slot), value),
  getLow: (slot: number): Code => i32.load(slotAddress(slot)),
  setLow: (slot: number, value: Code): Code => i32.store(slotAddress(slot), value),
  setBits: (slot: number, bits: Code): Code => state.setLow(slot, i32.or(state.getLow(slot), bits)),
  hasBits: (slot: number, bits: number): Code => i32.and(state.getLow(slot), i32.const(bits)),
};

export const loadTlb: Code = tlb.set(state.getLow(Slot.tlb));
