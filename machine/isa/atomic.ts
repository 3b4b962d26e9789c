/**
 * The A extension. Harts take turns, so every instruction is atomic as it is. A reservation ends
 * with the turn, which is how it notices every store of another hart.
 */
import { NO_RESERVATION, Slot } from '../layout.js';
import { type Code, either, ValueType } from '../wasm/code.js';
import { type Binary, i64, type Load, type Store, type Unary } from '../wasm/operators.js';
import { keep } from './bit-manipulation.js';
import { Access, type Datapath, first, pointer, state } from './datapath.js';
import { aqrl, encoding, Opcode, rd, rs1, rs2 } from './formats.js';
import { define, type Instruction, plain } from './instruction.js';

interface Width {
  readonly suffix: string;
  readonly funct3: number;
  readonly size: number;
  readonly load: Load;
  readonly store: Store;
  /** Sign extension keeps both the signed and the unsigned order of words. */
  readonly extend: Unary;
}

function atomics({ suffix, funct3, size, load, store, extend }: Width): Instruction[] {
  const match = (funct5: number): number => encoding(Opcode.AMO, funct3, funct5 << 2);

  const loadReserved = (d: Datapath): Code => [
    first.set(load(d.access(d.rs1, size, Access.atomicLoad))),
    state.set(Slot.reservation, d.rs1),
    d.setRd(first.get),
  ];

  /** It traps like any store, even where it would fail. */
  const storeConditional = (d: Datapath): Code => [
    pointer.set(d.access(d.rs1, size, Access.atomicStore)),
    d.setRd(
      either(
        ValueType.i64,
        i64.eq(state.get(Slot.reservation), d.rs1),
        [store(pointer.get, d.rs2), i64.const(0)],
        i64.const(1),
      ),
    ),
    state.set(Slot.reservation, i64.const(NO_RESERVATION)),
  ];

  const amo = (name: string, funct5: number, operator: Binary): Instruction =>
    define(
      `${name}.${suffix}`,
      match(funct5),
      [rd, rs2, rs1, aqrl],
      plain((d) => [
        first.set(load(pointer.tee(d.access(d.rs1, size, Access.atomicStore)))),
        store(pointer.get, operator(first.get, extend(d.rs2))),
        d.setRd(first.get),
      ]),
    );

  return [
    define(`lr.${suffix}`, match(0x02), [rd, rs1, aqrl], plain(loadReserved)),
    define(`sc.${suffix}`, match(0x03), [rd, rs2, rs1, aqrl], plain(storeConditional)),
    amo('amoswap', 0x01, (_, b) => b),
    amo('amoadd', 0x00, i64.add),
    amo('amoxor', 0x04, i64.xor),
    amo('amoand', 0x0c, i64.and),
    amo('amoor', 0x08, i64.or),
    amo('amomin', 0x10, keep(i64.ltS)),
    amo('amomax', 0x14, keep(i64.gtS)),
    amo('amominu', 0x18, keep(i64.ltU)),
    amo('amomaxu', 0x1c, keep(i64.gtU)),
  ];
}

export const atomic: readonly Instruction[] = [
  ...atomics({
    suffix: 'w',
    funct3: 2,
    size: 4,
    load: i64.load32S,
    store: i64.store32,
    extend: i64.extend32S,
  }),
  ...atomics({
    suffix: 'd',
    funct3: 3,
    size: 8,
    load: i64.load,
    store: i64.store,
    extend: (a) => a,
  }),
];
