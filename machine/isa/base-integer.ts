/** RV64I, apart from its system instructions. */
import type { Code } from '../wasm/code.js';
import { type Binary, i32, i64, type Load, type Store, type Unary } from '../wasm/operators.js';
import { Access, type Datapath } from './datapath.js';
import type { Field } from './field.js';
import {
  encoding,
  immB,
  immI,
  immJ,
  immS,
  immU,
  Opcode,
  rd,
  rs1,
  rs2,
  shamt,
  shamtW,
} from './formats.js';
import { define, type Instruction, plain } from './instruction.js';

const { OP, OP_32, OP_IMM, OP_IMM_32 } = Opcode;

/** The low 32 bits, zero-extended. */
export const low: Unary = (a) => i64.extendU(i32.wrap(a));

/** A 32-bit operation with its result sign-extended, as in the instructions ending in `w`. */
export function word(operator: Binary): Binary {
  return (a, b) => i64.extendS(operator(i32.wrap(a), i32.wrap(b)));
}

export function registers(mnemonic: string, match: number, operator: Binary): Instruction {
  return define(
    mnemonic,
    match,
    [rd, rs1, rs2],
    plain((d) => d.setRd(operator(d.rs1, d.rs2))),
  );
}

export function immediate(
  mnemonic: string,
  match: number,
  field: Field,
  operator: Binary,
): Instruction {
  const fast = (d: Datapath): Code => d.setRd(operator(d.rs1, d.immediate(field)));
  return define(mnemonic, match, [rd, rs1, field], plain(fast));
}

export const loadAddress = (d: Datapath, size: number): Code =>
  d.access(i64.add(d.rs1, d.immediate(immI)), size, Access.load);

export const storeValue = (d: Datapath, size: number, operator: Store, value: Code): Code =>
  operator(d.access(i64.add(d.rs1, d.immediate(immS)), size, Access.store, value), value);

function load(mnemonic: string, funct3: number, size: number, operator: Load): Instruction {
  const fast = (d: Datapath): Code => d.setRd(operator(loadAddress(d, size)));
  return define(mnemonic, encoding(Opcode.LOAD, funct3), [rd, immI, rs1], plain(fast));
}

function store(mnemonic: string, funct3: number, size: number, operator: Store): Instruction {
  const fast = (d: Datapath): Code => storeValue(d, size, operator, d.rs2);
  return define(mnemonic, encoding(Opcode.STORE, funct3), [rs2, immS, rs1], plain(fast));
}

function branch(mnemonic: string, funct3: number, compare: Binary): Instruction {
  return define(mnemonic, encoding(Opcode.BRANCH, funct3), [rs1, rs2, immB], {
    flow: 'branch',
    condition: (d) => compare(d.rs1, d.rs2),
  });
}

const upper = (d: Datapath): Code => i64.shl(d.immediate(immU), i64.const(12));
const setLess: Binary = (a, b) => i64.extendU(i64.ltS(a, b));
const setBelow: Binary = (a, b) => i64.extendU(i64.ltU(a, b));

export const baseInteger: readonly Instruction[] = [
  define(
    'lui',
    Opcode.LUI,
    [rd, immU],
    plain((d) => d.setRd(upper(d))),
  ),
  define(
    'auipc',
    Opcode.AUIPC,
    [rd, immU],
    plain((d) => d.setRd(i64.add(d.pc, upper(d)))),
  ),
  define('jal', Opcode.JAL, [rd, immJ], { flow: 'jump' }),
  define('jalr', Opcode.JALR, [rd, immI, rs1], {
    flow: 'indirect',
    target: (d) => i64.and(i64.add(d.rs1, d.immediate(immI)), i64.const(~1)),
  }),

  branch('beq', 0, i64.eq),
  branch('bne', 1, i64.ne),
  branch('blt', 4, i64.ltS),
  branch('bge', 5, i64.geS),
  branch('bltu', 6, i64.ltU),
  branch('bgeu', 7, i64.geU),

  load('lb', 0, 1, i64.load8S),
  load('lh', 1, 2, i64.load16S),
  load('lw', 2, 4, i64.load32S),
  load('ld', 3, 8, i64.load),
  load('lbu', 4, 1, i64.load8U),
  load('lhu', 5, 2, i64.load16U),
  load('lwu', 6, 4, i64.load32U),
  store('sb', 0, 1, i64.store8),
  store('sh', 1, 2, i64.store16),
  store('sw', 2, 4, i64.store32),
  store('sd', 3, 8, i64.store),

  immediate('addi', encoding(OP_IMM, 0), immI, i64.add),
  immediate('slti', encoding(OP_IMM, 2), immI, setLess),
  immediate('sltiu', encoding(OP_IMM, 3), immI, setBelow),
  immediate('xori', encoding(OP_IMM, 4), immI, i64.xor),
  immediate('ori', encoding(OP_IMM, 6), immI, i64.or),
  immediate('andi', encoding(OP_IMM, 7), immI, i64.and),
  immediate('slli', encoding(OP_IMM, 1), shamt, i64.shl),
  immediate('srli', encoding(OP_IMM, 5), shamt, i64.shrU),
  immediate('srai', encoding(OP_IMM, 5, 0x20), shamt, i64.shrS),
  immediate('addiw', encoding(OP_IMM_32, 0), immI, word(i32.add)),
  immediate('slliw', encoding(OP_IMM_32, 1), shamtW, word(i32.shl)),
  immediate('srliw', encoding(OP_IMM_32, 5), shamtW, word(i32.shrU)),
  immediate('sraiw', encoding(OP_IMM_32, 5, 0x20), shamtW, word(i32.shrS)),

  registers('add', encoding(OP, 0), i64.add),
  registers('sub', encoding(OP, 0, 0x20), i64.sub),
  registers('sll', encoding(OP, 1), i64.shl),
  registers('slt', encoding(OP, 2), setLess),
  registers('sltu', encoding(OP, 3), setBelow),
  registers('xor', encoding(OP, 4), i64.xor),
  registers('srl', encoding(OP, 5), i64.shrU),
  registers('sra', encoding(OP, 5, 0x20), i64.shrS),
  registers('or', encoding(OP, 6), i64.or),
  registers('and', encoding(OP, 7), i64.and),
  registers('addw', encoding(OP_32, 0), word(i32.add)),
  registers('subw', encoding(OP_32, 0, 0x20), word(i32.sub)),
  registers('sllw', encoding(OP_32, 1), word(i32.shl)),
  registers('srlw', encoding(OP_32, 5), word(i32.shrU)),
  registers('sraw', encoding(OP_32, 5, 0x20), word(i32.shrS)),
];
