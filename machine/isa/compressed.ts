/** The C extension: each 16-bit instruction stands for a 32-bit one. */
import { Field } from './field.js';
import { Register } from './formats.js';
import { defineEncoding, type Encoding } from './instruction.js';
import { encode } from './table.js';

const { ra, sp } = Register;

/** A word that decodes to nothing. */
const ILLEGAL_WORD = -1;

export interface CompressedInstruction extends Encoding {
  /** Takes the operands in order. Gives `ILLEGAL_WORD` for a reserved combination. */
  expand(a: number, b: number, c: number): number;
}

const rd = new Field({ 11: '4:0' });
const rs2 = new Field({ 6: '4:0' });
const rs1Short = new Field({ 9: '2:0' }, { bias: 8 });
const rs2Short = new Field({ 4: '2:0' }, { bias: 8 });

const imm = new Field({ 12: '5', 6: '4:0' }, { signed: true });
const shamt = new Field({ 12: '5', 6: '4:0' });
const stackAddress = new Field({ 12: '5:4|9:6|2|3' });
const stackStep = new Field({ 12: '9', 6: '4|6|8:7|5' }, { signed: true });
const jumpTarget = new Field({ 12: '11|4|9:8|10|6|7|3:1|5' }, { signed: true, relative: true });
const branchTarget = new Field({ 12: '8|4:3', 6: '7:6|2:1|5' }, { signed: true, relative: true });
const wordOffset = new Field({ 12: '5:3', 6: '2|6' });
const doubleOffset = new Field({ 12: '5:3', 6: '7:6' });
const wordLoadOffset = new Field({ 12: '5', 6: '4:2|7:6' });
const doubleLoadOffset = new Field({ 12: '5', 6: '4:3|8:6' });
const wordStoreOffset = new Field({ 12: '5:2|7:6' });
const doubleStoreOffset = new Field({ 12: '5:3|8:6' });

function row(
  name: string,
  match: number,
  operands: Field[],
  expand: CompressedInstruction['expand'],
): CompressedInstruction {
  return { ...defineEncoding(`c.${name}`, match, operands), expand };
}

const unlessZero = (value: number, word: number): number => (value === 0 ? ILLEGAL_WORD : word);

const access = (name: string, match: number, offset: Field): CompressedInstruction =>
  row(name, match, [rs2Short, offset, rs1Short], (r, n, base) => encode(name, r, n, base));

const stackAccess = (
  name: string,
  match: number,
  register: Field,
  offset: Field,
): CompressedInstruction =>
  row(`${name}sp`, match, [register, offset], (r, n) => encode(name, r, n, sp));

/** `rd = rd op source`. */
const inPlace = (
  name: string,
  match: number,
  register: Field,
  source: Field,
): CompressedInstruction =>
  row(name, match, [register, source], (r, value) => encode(name, r, r, value));

/** The same row, with its form for `x0` reserved. */
const notIntoZero = (base: CompressedInstruction): CompressedInstruction => ({
  ...base,
  expand: (r, b, c) => unlessZero(r, base.expand(r, b, c)),
});

/** Where two rows match, the earlier one holds. */
export const compressed: readonly CompressedInstruction[] = [
  row('addi4spn', 0x0000, [rs2Short, stackAddress], (r, n) =>
    unlessZero(n, encode('addi', r, sp, n)),
  ),
  access('fld', 0x2000, doubleOffset),
  access('lw', 0x4000, wordOffset),
  access('ld', 0x6000, doubleOffset),
  access('fsd', 0xa000, doubleOffset),
  access('sw', 0xc000, wordOffset),
  access('sd', 0xe000, doubleOffset),

  inPlace('addi', 0x0001, rd, imm),
  notIntoZero(inPlace('addiw', 0x2001, rd, imm)),
  row('li', 0x4001, [rd, imm], (r, n) => encode('addi', r, 0, n)),
  row('addi16sp', 0x6101, [stackStep], (n) => unlessZero(n, encode('addi', sp, sp, n))),
  row('lui', 0x6001, [rd, imm], (r, n) => unlessZero(n, encode('lui', r, n))),
  inPlace('srli', 0x8001, rs1Short, shamt),
  inPlace('srai', 0x8401, rs1Short, shamt),
  inPlace('andi', 0x8801, rs1Short, imm),
  inPlace('sub', 0x8c01, rs1Short, rs2Short),
  inPlace('xor', 0x8c21, rs1Short, rs2Short),
  inPlace('or', 0x8c41, rs1Short, rs2Short),
  inPlace('and', 0x8c61, rs1Short, rs2Short),
  inPlace('subw', 0x9c01, rs1Short, rs2Short),
  inPlace('addw', 0x9c21, rs1Short, rs2Short),
  row('j', 0xa001, [jumpTarget], (n) => encode('jal', 0, n)),
  row('beqz', 0xc001, [rs1Short, branchTarget], (r, n) => encode('beq', r, 0, n)),
  row('bnez', 0xe001, [rs1Short, branchTarget], (r, n) => encode('bne', r, 0, n)),

  inPlace('slli', 0x0002, rd, shamt),
  stackAccess('fld', 0x2002, rd, doubleLoadOffset),
  notIntoZero(stackAccess('lw', 0x4002, rd, wordLoadOffset)),
  notIntoZero(stackAccess('ld', 0x6002, rd, doubleLoadOffset)),
  row('jr', 0x8002, [rd], (r) => unlessZero(r, encode('jalr', 0, 0, r))),
  row('mv', 0x8002, [rd, rs2], (r, source) => encode('add', r, 0, source)),
  row('ebreak', 0x9002, [], () => encode('ebreak')),
  row('jalr', 0x9002, [rd], (r) => encode('jalr', ra, 0, r)),
  inPlace('add', 0x9002, rd, rs2),
  stackAccess('fsd', 0xa002, rs2, doubleStoreOffset),
  stackAccess('sw', 0xc002, rs2, wordStoreOffset),
  stackAccess('sd', 0xe002, rs2, doubleStoreOffset),
];

export const isCompressed = (bits: number): boolean => (bits & 3) !== 3;

const expansions = new Int32Array(1 << 16);

/** The 32-bit form of a 16-bit instruction. */
export function expand(half: number): number {
  if (expansions[half] === 0) {
    const found = compressed.find(({ mask, match }) => (half & mask) === match);
    const [a = 0, b = 0, c = 0] = found?.operands.map((field) => field.decode(half)) ?? [];
    expansions[half] = found?.expand(a, b, c) ?? ILLEGAL_WORD;
  }
  return expansions[half]!;
}
