/**
 * The interpreter's cache of decoded instructions. An entry is checked against the bytes that were
 * just fetched, so it never has to be invalidated. A zeroed entry is right for zeroed bytes.
 */
import { declareLocal } from '../isa/datapath.js';
import { keyCode } from '../isa/decoder.js';
import type { Field } from '../isa/field.js';
import { rd, rs1, rs2 } from '../isa/formats.js';
import {
  DECODE_TABLE,
  DECODED,
  DECODED_ENTRIES,
  DECODED_ENTRY_SIZE,
  EXPANSIONS,
  SLOT_SIZE,
} from '../layout.js';
import { type Code, ValueType, when } from '../wasm/code.js';
import { i32, i64 } from '../wasm/operators.js';
import { callHost } from './host.js';
import { indexByPc } from './protocol.js';

const Entry = { bits: 0, word: 4, case: 8, length: 10, registers: 11 } as const;
/** Each has a byte that holds its number times the size of a slot. */
const REGISTER_FIELDS = [rd, rs1, rs2];

const entry = declareLocal(ValueType.i32);
const bits = declareLocal(ValueType.i32);
const word = declareLocal(ValueType.i32);
const expansion = declareLocal(ValueType.i32);

const expand: Code = [
  expansion.set(i32.shl(word.tee(i32.and(bits.get, i32.const(0xffff))), i32.const(2))),
  when(
    i32.eqz(i32.load(expansion.get, EXPANSIONS)),
    i32.store(expansion.get, callHost('expand', word.get), EXPANSIONS),
  ),
  word.set(i32.load(expansion.get, EXPANSIONS)),
];

const fill: Code = [
  i32.store(entry.get, word.tee(bits.get), DECODED + Entry.bits),
  i32.store8(entry.get, i32.const(4), DECODED + Entry.length),
  when(i32.ne(i32.and(bits.get, i32.const(3)), i32.const(3)), [
    expand,
    i32.store8(entry.get, i32.const(2), DECODED + Entry.length),
  ]),
  i32.store(entry.get, word.get, DECODED + Entry.word),
  i32.store16(
    entry.get,
    i32.load16U(i32.shl(keyCode(word.get), i32.const(1)), DECODE_TABLE),
    DECODED + Entry.case,
  ),
  REGISTER_FIELDS.map((field, index) =>
    i32.store8(
      entry.get,
      i32.mul(field.decodeCode(word.get), i32.const(SLOT_SIZE)),
      DECODED + Entry.registers + index,
    ),
  ),
];

/** Makes `decoded` describe the instruction at `pc`, whose first four bytes are `fetched`. */
export const decodeAt = (pc: Code, fetched: Code): Code => [
  bits.set(fetched),
  entry.set(indexByPc(pc, DECODED_ENTRIES, DECODED_ENTRY_SIZE)),
  when(i32.ne(i32.load(entry.get, DECODED + Entry.bits), bits.get), fill),
];

export const decoded = {
  bits: i32.load(entry.get, DECODED + Entry.bits),
  /** The 32-bit form. */
  word: i32.load(entry.get, DECODED + Entry.word),
  case: i32.load16U(entry.get, DECODED + Entry.case),
  length: i64.load8U(entry.get, DECODED + Entry.length),
  /** The offset of a register's slot from that of register 0. */
  register(field: Field): Code {
    const index = REGISTER_FIELDS.findIndex(({ mask }) => mask === field.mask);
    if (index >= 0) return i32.load8U(entry.get, DECODED + Entry.registers + index);
    return i32.mul(field.decodeCode(decoded.word), i32.const(SLOT_SIZE));
  },
};
