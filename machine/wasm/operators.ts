/** WebAssembly's numeric and memory instructions, named as in its specification. */
import { type Code, signedLeb, unsignedLeb } from './code.js';

export type Unary = (a: Code) => Code;
export type Binary = (a: Code, b: Code) => Code;
export type Load = (address: Code, offset?: number) => Code;
export type Store = (address: Code, value: Code, offset?: number) => Code;

const BYTE_ALIGNED = 0;

function unary(opcode: Code): Unary {
  return (a) => [a, opcode];
}
function binary(opcode: number): Binary {
  return (a, b) => [a, b, opcode];
}
function load(opcode: number): Load {
  return (address, offset = 0) => [address, opcode, BYTE_ALIGNED, unsignedLeb(offset)];
}
function store(opcode: number): Store {
  return (address, value, offset = 0) => [
    address,
    value,
    opcode,
    BYTE_ALIGNED,
    unsignedLeb(offset),
  ];
}

/** Operators whose opcodes follow one another, starting at `first`. */
function binaries<const Name extends string>(first: number, names: Name[]): Record<Name, Binary> {
  const entries = names.map((name, index) => [name, binary(first + index)]);
  return Object.fromEntries(entries) as Record<Name, Binary>;
}

const integerComparisons = [
  'eq',
  'ne',
  'ltS',
  'ltU',
  'gtS',
  'gtU',
  'leS',
  'leU',
  'geS',
  'geU',
] as const;
const integerArithmetic = ['add', 'sub', 'mul', 'divS', 'divU', 'remS', 'remU'] as const;
const integerLogic = ['and', 'or', 'xor', 'shl', 'shrS', 'shrU', 'rotl', 'rotr'] as const;
const floatComparisons = ['eq', 'ne', 'lt', 'gt', 'le', 'ge'] as const;
const floatArithmetic = ['add', 'sub', 'mul', 'div', 'min', 'max'] as const;

export const i32 = {
  const: (value: number): Code => [0x41, signedLeb(value | 0)],
  load: load(0x28),
  load8U: load(0x2d),
  load16U: load(0x2f),
  store: store(0x36),
  store8: store(0x3a),
  store16: store(0x3b),
  eqz: unary(0x45),
  ...binaries(0x46, [...integerComparisons]),
  clz: unary(0x67),
  ctz: unary(0x68),
  popcnt: unary(0x69),
  ...binaries(0x6a, [...integerArithmetic, ...integerLogic]),
  wrap: unary(0xa7),
};

export const i64 = {
  const: (value: number | bigint): Code => [0x42, signedLeb(value)],
  load: load(0x29),
  load8S: load(0x30),
  load8U: load(0x31),
  load16S: load(0x32),
  load16U: load(0x33),
  load32S: load(0x34),
  load32U: load(0x35),
  store: store(0x37),
  store8: store(0x3c),
  store16: store(0x3d),
  store32: store(0x3e),
  eqz: unary(0x50),
  ...binaries(0x51, [...integerComparisons]),
  clz: unary(0x79),
  ctz: unary(0x7a),
  popcnt: unary(0x7b),
  ...binaries(0x7c, [...integerArithmetic, ...integerLogic]),
  extendS: unary(0xac),
  extendU: unary(0xad),
  truncF64S: unary(0xb0),
  reinterpret: unary(0xbd),
  extend8S: unary(0xc2),
  extend16S: unary(0xc3),
  extend32S: unary(0xc4),
};

export const f32 = {
  load: load(0x2a),
  store: store(0x38),
  demote: unary(0xb6),
};

export const f64 = {
  const: (value: number): Code => [0x44, ...new Uint8Array(Float64Array.of(value).buffer)],
  load: load(0x2b),
  store: store(0x39),
  ...binaries(0x61, [...floatComparisons]),
  abs: unary(0x99),
  neg: unary(0x9a),
  ceil: unary(0x9b),
  floor: unary(0x9c),
  trunc: unary(0x9d),
  nearest: unary(0x9e),
  sqrt: unary(0x9f),
  ...binaries(0xa0, [...floatArithmetic]),
  convertI64S: unary(0xb9),
  promote: unary(0xbb),
  reinterpret: unary(0xbf),
};
