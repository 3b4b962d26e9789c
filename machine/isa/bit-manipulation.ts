/** The Zba, Zbb and Zbs extensions. */
import { type Code, select } from '../wasm/code.js';
import { type Binary, i32, i64, type Unary } from '../wasm/operators.js';
import { immediate, low, registers, word } from './base-integer.js';
import { first } from './datapath.js';
import { encoding, Opcode, rd, rs1, shamt, shamtW } from './formats.js';
import { define, type Instruction, plain } from './instruction.js';

const { OP, OP_32, OP_IMM, OP_IMM_32 } = Opcode;

function unary(mnemonic: string, match: number, operator: Unary): Instruction {
  return define(
    mnemonic,
    match,
    [rd, rs1],
    plain((d) => d.setRd(operator(d.rs1))),
  );
}

const not: Unary = (a) => i64.xor(a, i64.const(-1));

function shiftAndAdd(places: number): Instruction[] {
  const add: Binary = (a, b) => i64.add(i64.shl(a, i64.const(places)), b);
  return [
    registers(`sh${places}add`, encoding(OP, 2 * places, 0x10), add),
    registers(`sh${places}add.uw`, encoding(OP_32, 2 * places, 0x10), (a, b) => add(low(a), b)),
  ];
}

const zba: readonly Instruction[] = [
  registers('add.uw', encoding(OP_32, 0, 0x04), (a, b) => i64.add(low(a), b)),
  immediate('slli.uw', encoding(OP_IMM_32, 1, 0x04), shamt, (a, b) => i64.shl(low(a), b)),
  ...[1, 2, 3].flatMap(shiftAndAdd),
];

function countInWord(count: Unary): Unary {
  return (a) => i64.extendU(count(i32.wrap(a)));
}

/** Adding 0x7f to the low seven bits of a byte carries into its top bit, unless they are all zero. */
const orCombineBytes: Unary = (a) => {
  const lowBits = i64.const(0x7f7f_7f7f_7f7f_7f7fn);
  const topBits = i64.and(i64.or(i64.add(i64.and(a, lowBits), lowBits), a), not(lowBits));
  return i64.mul(i64.shrU(topBits, i64.const(7)), i64.const(0xff));
};

/** Swaps each group of bits that the mask selects with the group above it. */
const swapGroups = (width: number, mask: bigint): Code =>
  first.set(
    i64.or(
      i64.shl(i64.and(first.get, i64.const(mask)), i64.const(width)),
      i64.and(i64.shrU(first.get, i64.const(width)), i64.const(mask)),
    ),
  );

const reverseBytes: Unary = (a) => [
  first.set(a),
  swapGroups(8, 0x00ff_00ff_00ff_00ffn),
  swapGroups(16, 0x0000_ffff_0000_ffffn),
  i64.rotl(first.get, i64.const(32)),
];

/** The first operand if the comparison holds, and otherwise the second. */
export function keep(compare: Binary): Binary {
  return (a, b) => select(compare(a, b), a, b);
}

const zbb: readonly Instruction[] = [
  registers('andn', encoding(OP, 7, 0x20), (a, b) => i64.and(a, not(b))),
  registers('orn', encoding(OP, 6, 0x20), (a, b) => i64.or(a, not(b))),
  registers('xnor', encoding(OP, 4, 0x20), (a, b) => i64.xor(a, not(b))),

  unary('clz', encoding(OP_IMM, 1, 0x30, 0), i64.clz),
  unary('ctz', encoding(OP_IMM, 1, 0x30, 1), i64.ctz),
  unary('cpop', encoding(OP_IMM, 1, 0x30, 2), i64.popcnt),
  unary('clzw', encoding(OP_IMM_32, 1, 0x30, 0), countInWord(i32.clz)),
  unary('ctzw', encoding(OP_IMM_32, 1, 0x30, 1), countInWord(i32.ctz)),
  unary('cpopw', encoding(OP_IMM_32, 1, 0x30, 2), countInWord(i32.popcnt)),

  registers('min', encoding(OP, 4, 0x05), keep(i64.ltS)),
  registers('minu', encoding(OP, 5, 0x05), keep(i64.ltU)),
  registers('max', encoding(OP, 6, 0x05), keep(i64.gtS)),
  registers('maxu', encoding(OP, 7, 0x05), keep(i64.gtU)),

  unary('sext.b', encoding(OP_IMM, 1, 0x30, 4), i64.extend8S),
  unary('sext.h', encoding(OP_IMM, 1, 0x30, 5), i64.extend16S),
  unary('zext.h', encoding(OP_32, 4, 0x04), (a) => i64.and(a, i64.const(0xffff))),

  registers('rol', encoding(OP, 1, 0x30), i64.rotl),
  registers('ror', encoding(OP, 5, 0x30), i64.rotr),
  registers('rolw', encoding(OP_32, 1, 0x30), word(i32.rotl)),
  registers('rorw', encoding(OP_32, 5, 0x30), word(i32.rotr)),
  immediate('rori', encoding(OP_IMM, 5, 0x30), shamt, i64.rotr),
  immediate('roriw', encoding(OP_IMM_32, 5, 0x30), shamtW, word(i32.rotr)),

  unary('orc.b', encoding(OP_IMM, 5, 0x14, 7), orCombineBytes),
  unary('rev8', encoding(OP_IMM, 5, 0x35, 24), reverseBytes),
];

const bit: Unary = (index) => i64.shl(i64.const(1), index);

/** Each takes the bit's index from a register, or with `i` from the instruction. */
const singleBit = (name: string, funct3: number, funct7: number, op: Binary): Instruction[] => [
  registers(name, encoding(OP, funct3, funct7), op),
  immediate(`${name}i`, encoding(OP_IMM, funct3, funct7), shamt, op),
];

const zbs: readonly Instruction[] = [
  ...singleBit('bclr', 1, 0x24, (a, b) => i64.and(a, not(bit(b)))),
  ...singleBit('bext', 5, 0x24, (a, b) => i64.and(i64.shrU(a, b), i64.const(1))),
  ...singleBit('binv', 1, 0x34, (a, b) => i64.xor(a, bit(b))),
  ...singleBit('bset', 1, 0x14, (a, b) => i64.or(a, bit(b))),
];

export const bitManipulation: readonly Instruction[] = [...zba, ...zbb, ...zbs];
