/**
 * The Zicsr extension. The CSRs that a kernel or a maths library uses all the time have rows of
 * their own with a fast behaviour, ahead of the general rows.
 */
import { findCsr } from '../csrs.js';
import { Slot, TLB_SIZE } from '../layout.js';
import { Csr, Fcsr, Sstatus, SSTATUS_SD, SSTATUS_UXL_64, SSTATUS_WRITABLE } from '../privileged.js';
import { type Code, select, when } from '../wasm/code.js';
import { type Binary, i32, i64 } from '../wasm/operators.js';
import { type Datapath, first, pointer, second, state, tlb } from './datapath.js';
import { markFloatDirty, requireFloat } from './float-state.js';
import { csr, encoding, Opcode, rd, rs1, zimm } from './formats.js';
import { define, type Instruction, plain, type Slow } from './instruction.js';

/** A CSR in WebAssembly. The new value is in `second` when `write` runs. */
interface FastCsr {
  readonly number: number;
  check(d: Datapath): Code;
  readonly read: Code;
  write(d: Datapath): Code;
}

const requireSupervisor = (d: Datapath): Code => d.slowIf(i32.eqz(state.getLow(Slot.privilege)));
const newBits = (mask: number): Code => i32.and(i32.wrap(second.get), i32.const(mask));

const sstatus: FastCsr = {
  number: Csr.sstatus,
  check: requireSupervisor,
  read: i64.or(
    state.get(Slot.sstatus),
    select(
      i32.eq(state.hasBits(Slot.sstatus, Sstatus.FS), i32.const(Sstatus.FS)),
      i64.const(SSTATUS_UXL_64 | SSTATUS_SD),
      i64.const(SSTATUS_UXL_64),
    ),
  ),
  write: (d) => [
    when(i32.and(state.getLow(Slot.sip), state.getLow(Slot.sie)), d.slowIf(newBits(Sstatus.SIE))),
    pointer.set(i32.wrap(i64.xor(first.get, second.get))),
    when(i32.and(pointer.get, i32.const(Sstatus.MXR | Sstatus.SUM)), [
      d.slowIf(i32.and(pointer.get, i32.const(Sstatus.MXR))),
      tlb.set(select(newBits(Sstatus.SUM), i32.const(TLB_SIZE), i32.const(0))),
      state.setLow(Slot.tlb, tlb.tee(i32.add(tlb.get, state.getLow(Slot.supervisorTlb)))),
    ]),
    state.set(Slot.sstatus, i64.extendU(newBits(SSTATUS_WRITABLE))),
  ],
};

const wholeSlot = (number: number, slot: number, mask = -1): FastCsr => ({
  number,
  check: requireSupervisor,
  read: state.get(slot),
  write: () => state.set(slot, i64.and(second.get, i64.const(mask))),
});

const partOfFcsr = (number: number, mask: number, shift = 0): FastCsr => ({
  number,
  check: requireFloat,
  read: i64.extendU(i32.shrU(state.hasBits(Slot.fcsr, mask), i32.const(shift))),
  write: () => [
    state.setLow(
      Slot.fcsr,
      i32.or(state.hasBits(Slot.fcsr, ~mask), i32.shl(newBits(mask >> shift), i32.const(shift))),
    ),
    markFloatDirty,
  ],
});

const fastCsrs: readonly FastCsr[] = [
  sstatus,
  wholeSlot(Csr.sscratch, Slot.sscratch),
  wholeSlot(Csr.sepc, Slot.sepc, ~1),
  wholeSlot(Csr.scause, Slot.scause),
  wholeSlot(Csr.stval, Slot.stval),
  partOfFcsr(Csr.fflags, Fcsr.flags),
  partOfFcsr(Csr.frm, Fcsr.all & ~Fcsr.flags, Fcsr.roundingShift),
  partOfFcsr(Csr.fcsr, Fcsr.all),
];

interface Operation {
  readonly name: string;
  readonly funct3: number;
  readonly fast: Binary;
  slow(old: bigint, source: bigint): bigint;
  /** The others do not write when their source field is 0. */
  readonly alwaysWrites?: boolean;
}

const operations: readonly Operation[] = [
  { name: 'csrrw', funct3: 1, fast: (_, b) => b, slow: (_, b) => b, alwaysWrites: true },
  { name: 'csrrs', funct3: 2, fast: i64.or, slow: (a, b) => a | b },
  {
    name: 'csrrc',
    funct3: 3,
    fast: (a, b) => i64.and(a, i64.xor(b, i64.const(-1))),
    slow: (a, b) => a & ~b,
  },
];

function rows(operation: Operation, immediate: boolean): Instruction[] {
  const mnemonic = immediate ? `${operation.name}i` : operation.name;
  const match = encoding(Opcode.SYSTEM, operation.funct3 + (immediate ? 4 : 0));
  const source = immediate ? zimm : rs1;

  const slow: Slow = (hart, word) => {
    const field = source.decode(word);
    const writes = operation.alwaysWrites === true || field !== 0;
    const register = findCsr(hart, csr.decode(word), writes);
    if (!register) return false;
    const old = register.read(hart);
    const value = operation.slow(old, immediate ? BigInt(field) : hart.get(Slot.x0 + field));
    if (writes) register.write?.(hart, value);
    hart.setX(rd.decode(word), old);
    return true;
  };

  const fast = (register: FastCsr, d: Datapath): Code => {
    const code = [
      register.check(d),
      first.set(register.read),
      when(operation.alwaysWrites ? i32.const(1) : d.field(source), [
        second.set(operation.fast(first.get, immediate ? d.immediate(zimm) : d.rs1)),
        register.write(d),
      ]),
      d.setRd(first.get),
    ];
    d.forgetFacts();
    return code;
  };

  return [
    ...fastCsrs.map((register) =>
      define(
        `${mnemonic}:${register.number}`,
        match | csr.encode(register.number),
        [rd, source],
        plain((d) => fast(register, d), slow),
      ),
    ),
    define(mnemonic, match, [rd, csr, source], plain(undefined, slow)),
  ];
}

export const zicsr: readonly Instruction[] = operations.flatMap((operation) => [
  ...rows(operation, false),
  ...rows(operation, true),
]);
