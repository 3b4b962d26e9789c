import { type Access, type Datapath, declareLocal, state, tlb } from '../isa/datapath.js';
import type { Field } from '../isa/field.js';
import { rd, rs1, rs2 } from '../isa/formats.js';
import { FETCH_HALF, Slot, SLOT_SIZE, TlbEntry } from '../layout.js';
import { offsetOfFrame } from '../memory.js';
import { entryOffset } from '../tlb.js';
import { brIf, type Code, drop, Label, ValueType } from '../wasm/code.js';
import { i32, i64 } from '../wasm/operators.js';
import { registersIn } from './control-flow.js';
import { checkpoint, Exit, storeBudget, tlbHit, tlbMisses } from './protocol.js';
import type { CodePage, Step } from './region.js';

export const budget = declareLocal(ValueType.i32);
const packedExit = declareLocal(ValueType.i64);
const registers = Array.from({ length: 32 }, () => declareLocal(ValueType.i64));

/** The rare exits share one piece of code, and hand it their pc, unpaid cycles and `Exit` in one value. */
export const sharedExit = new Label();
const NOTHING: Code = [];
const EXIT_BITS = 2;
const UNPAID_BITS = 10;

/** What follows the block that `sharedExit` labels. */
export function sharedExitCode(entryPc: number): Code {
  const packed = i32.wrap(packedExit.get);
  const unpaid = i32.and(i32.shrU(packed, i32.const(EXIT_BITS)), i32.const(2 ** UNPAID_BITS - 1));
  return [
    packedExit.set([]),
    state.set(
      Slot.pc,
      i64.add(i64.const(entryPc), i64.shrS(packedExit.get, i64.const(EXIT_BITS + UNPAID_BITS))),
    ),
    storeBudget(i32.sub(budget.get, unpaid)),
    i32.and(packed, i32.const(2 ** EXIT_BITS - 1)),
  ];
}

/**
 * One way through a region, with what is known at its present end.
 *
 * Registers are written through: memory always has them, and locals only save reading them back.
 * So leaving a region costs the same few instructions anywhere, and a region never makes a call.
 */
export class Path implements Datapath {
  /** The registers whose locals are up to date. */
  cached = 0;
  facts = 0;
  /** The pages whose mapping has been checked. */
  checked: readonly CodePage[] = [];
  /** Instructions that have run and are not yet taken from `budget`. */
  unpaid = 0;

  constructor(
    private readonly entryPc: number,
    public step: Step,
  ) {}

  fork(): Path {
    const path = new Path(this.entryPc, this.step);
    path.cached = this.cached;
    path.facts = this.facts;
    path.checked = this.checked;
    path.unpaid = this.unpaid;
    return path;
  }

  /** Keeps only what the other path knows too. */
  meet(other: Path): void {
    this.cached &= other.cached;
    this.facts &= other.facts;
    this.checked = this.checked.filter((page) => other.checked.includes(page));
  }

  cache(wanted: number): Code {
    if ((wanted & ~this.cached) === 0) return NOTHING;
    const missing = registersIn(wanted & ~this.cached);
    this.cached |= wanted;
    return missing.map((register) => registers[register]!.set(state.get(Slot.x0 + register)));
  }

  /** Checks the step's pages where the interpreter would fetch from them, so both miss alike. */
  checkPages(): Code {
    const { pages } = this.step;
    if (pages[0] === pages[1] && this.checked.includes(pages[0])) return NOTHING;
    return pages.map((page) => {
      if (this.checked.includes(page)) return [];
      const exit = this.checked.length === 0 ? Exit.unmapped : Exit.interpret;
      this.checked = [...this.checked, page];
      const mapping = (BigInt(page.virtualPage) << 32n) | BigInt(offsetOfFrame(page.frame));
      const entry = i64.load(
        tlb.get,
        entryOffset(FETCH_HALF, page.virtualPage) + TlbEntry.hostPage,
      );
      return this.leaveIf(i64.ne(entry, i64.const(mapping)), this.step.pc, exit);
    });
  }

  pay(): Code {
    const { unpaid } = this;
    this.unpaid = 0;
    return unpaid === 0 ? [] : budget.set(i32.sub(budget.get, i32.const(unpaid)));
  }

  /** Ends the turn at `pc` if the budget has run out. */
  checkpoint(pc: number): Code {
    return [this.pay(), this.leaveIf(checkpoint(budget.get), pc, Exit.stop)];
  }

  get rs1(): Code {
    return this.register(rs1);
  }

  get rs2(): Code {
    return this.register(rs2);
  }

  get pc(): Code {
    return i64.const(this.step.pc);
  }

  immediate(field: Field): Code {
    return i64.const(field.decode(this.step.word));
  }

  field(field: Field): Code {
    return i32.const(field.decode(this.step.word));
  }

  floatRegister(field: Field): Code {
    return i32.const((Slot.f0 + field.decode(this.step.word)) * SLOT_SIZE);
  }

  setRd(value: Code): Code {
    const register = rd.decode(this.step.word);
    if (register === 0) return drop(value);
    this.cached |= 1 << register;
    return state.set(Slot.x0 + register, registers[register]!.tee(value));
  }

  access(address: Code, size: number, kind: Access): Code {
    return [this.slowIf(tlbMisses(address, size, kind, this.step.pc < 0)), tlbHit];
  }

  slowIf(condition: Code): Code {
    return this.leaveIf(condition, this.step.pc, Exit.interpret);
  }

  stall(cycles: number): Code {
    return budget.set(i32.sub(budget.get, i32.const(cycles)));
  }

  once(fact: number, code: Code): Code {
    const known = this.facts & fact;
    this.facts |= fact;
    return known ? [] : code;
  }

  forgetFacts(): void {
    this.facts = 0;
  }

  private register(field: Field): Code {
    const register = field.decode(this.step.word);
    return register === 0 ? i64.const(0) : registers[register]!.get;
  }

  private leaveIf(condition: Code, pc: number, exit: number): Code {
    const packed =
      (pc - this.entryPc) * (1 << (UNPAID_BITS + EXIT_BITS)) + ((this.unpaid << EXIT_BITS) | exit);
    return drop([i64.const(packed), brIf(sharedExit, condition)]);
  }
}
