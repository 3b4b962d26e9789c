/** The operand fields and major opcodes of 32-bit instructions. */
import { Field } from './field.js';

export const rd = new Field({ 11: '4:0' });
export const rs1 = new Field({ 19: '4:0' });
export const rs2 = new Field({ 24: '4:0' });

/** The same bits, naming floating-point registers. */
export const fd = new Field({ 11: '4:0' });
export const fs1 = new Field({ 19: '4:0' });
export const fs2 = new Field({ 24: '4:0' });
export const fs3 = new Field({ 31: '4:0' });

export const DYNAMIC_ROUNDING = 7;
export const rm = new Field({ 14: '2:0' }, { otherwise: DYNAMIC_ROUNDING });

export const immI = new Field({ 31: '11:0' }, { signed: true });
export const immS = new Field({ 31: '11:5', 11: '4:0' }, { signed: true });
export const immB = new Field({ 31: '12|10:5', 11: '4:1|11' }, { signed: true, relative: true });
export const immU = new Field({ 31: '19:0' }, { signed: true });
export const immJ = new Field({ 31: '20|10:1|11|19:12' }, { signed: true, relative: true });
export const shamt = new Field({ 25: '5:0' });
export const shamtW = new Field({ 24: '4:0' });
export const csr = new Field({ 31: '11:0' });
export const zimm = new Field({ 19: '4:0' });

/** Bits that ask for an order of accesses. Harts take turns, so every order is already kept. */
export const aqrl = new Field({ 26: '1:0' }, { otherwise: 0 });
const FENCE_LAYOUT = { 31: '21:5', 11: '4:0' };
export const fenceOptions = new Field(FENCE_LAYOUT, { otherwise: 0xff << 10 });
/** Software leaves the same bits of `fence.i` zero, and a hart ignores them. */
export const fenceReserved = new Field(FENCE_LAYOUT, { otherwise: 0 });

export const Opcode = {
  LOAD: 0x03,
  LOAD_FP: 0x07,
  MISC_MEM: 0x0f,
  OP_IMM: 0x13,
  AUIPC: 0x17,
  OP_IMM_32: 0x1b,
  STORE: 0x23,
  STORE_FP: 0x27,
  AMO: 0x2f,
  OP: 0x33,
  LUI: 0x37,
  OP_32: 0x3b,
  MADD: 0x43,
  MSUB: 0x47,
  NMSUB: 0x4b,
  NMADD: 0x4f,
  OP_FP: 0x53,
  BRANCH: 0x63,
  JALR: 0x67,
  JAL: 0x6f,
  SYSTEM: 0x73,
} as const;

/** The fixed bits of an instruction. `selector` is a constant in the place of `rs2`. */
export function encoding(opcode: number, funct3 = 0, funct7 = 0, selector = 0): number {
  return opcode | (funct3 << 12) | (selector << 20) | (funct7 << 25);
}

export const REGISTER_NAMES: readonly string[] = (
  'zero ra sp gp tp t0 t1 t2 s0 s1 a0 a1 a2 a3 a4 a5 ' +
  'a6 a7 s2 s3 s4 s5 s6 s7 s8 s9 s10 s11 t3 t4 t5 t6'
).split(' ');

/** The registers that calling conventions give a meaning to. */
export const Register = {
  ra: 1,
  sp: 2,
  tp: 4,
  s0: 8,
  s1: 9,
  a0: 10,
  a1: 11,
  a6: 16,
  a7: 17,
} as const;
