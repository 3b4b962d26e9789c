/** What the dispatcher, the interpreter and translated regions agree on. */
import { PAGE_SIZE } from '../board.js';
import { Access, declareLocal, tlb } from '../isa/datapath.js';
import {
  BUDGET,
  FETCH_HALF,
  HEAT,
  HEAT_ENTRIES,
  HOT,
  JUMP_CACHE,
  JUMP_ENTRIES,
  JUMP_ENTRY_SIZE,
  JumpEntry,
  TLB_ENTRIES,
  TLB_ENTRY_SIZE,
  TlbEntry,
  TOP_ADDRESSES,
} from '../layout.js';
import { type Code, ValueType } from '../wasm/code.js';
import { flatten } from '../wasm/flatten.js';
import { type Binary, i32, i64 } from '../wasm/operators.js';

/** Why the interpreter or a region returned. Either leaves `pc` and the budget in memory. */
export const Exit = {
  /** Go on at `pc`, in a region if there is one. */
  proceed: 0,
  /** The turn is over. */
  stop: 1,
  /** The instruction at `pc` needs the interpreter. */
  interpret: 2,
  /** The region did nothing: its first page is not in the TLB, or is another page now. */
  unmapped: 3,
} as const;

export const storedBudget: Code = i32.load(i32.const(BUDGET));
export const storeBudget = (value: Code): Code => i32.store(i32.const(BUDGET), value);

/** `Exit.stop` if the budget has run out, else `Exit.proceed`. */
export const checkpoint = (budget: Code): Code => i32.leS(budget, i32.const(0));

/** The offset of an address's entry within a table that is indexed by `pc / 2`. */
export const indexByPc = (pc: Code, entries: number, entrySize: number): Code =>
  i32.mul(
    i32.and(i32.shrU(i32.wrap(pc), i32.const(1)), i32.const(entries - 1)),
    i32.const(entrySize),
  );

/** Where an address's heat lies among the memory's 16-bit values. */
export const heatIndex = (pc: number): number => (HEAT >> 1) + ((pc >> 1) & (HEAT_ENTRIES - 1));

export const address = declareLocal(ValueType.i64);
const entry = declareLocal(ValueType.i32);
const inPage = declareLocal(ValueType.i64);

const count = declareLocal(ValueType.i32);

export const isInJumpCache = (pc: Code): Code =>
  i64.eq(
    i64.load(entry.tee(indexByPc(pc, JUMP_ENTRIES, JUMP_ENTRY_SIZE)), JUMP_CACHE + JumpEntry.pc),
    pc,
  );

/** After `isInJumpCache` has held: the region's place in the table of functions. */
export const slotInJumpCache: Code = i32.load(entry.get, JUMP_CACHE + JumpEntry.slot);

const changeHeat = (pc: Code, change: Binary): Code =>
  i32.store16(
    entry.tee(indexByPc(pc, HEAT_ENTRIES, 2)),
    count.tee(change(i32.load16U(entry.get, HEAT), i32.const(1))),
    HEAT,
  );

export const heat = {
  /** Counts a jump to an address, and is true if that is hot. */
  rises: (pc: Code): Code => [
    changeHeat(pc, i32.add),
    i32.geU(count.get, i32.load(i32.const(HOT))),
  ],
  /** Tells the translator that a branch has fallen through to an address. */
  markAsRun: (pc: Code): Code => changeHeat(pc, i32.or),
};

const ENTRY_INDEX_SHIFT = Math.log2(PAGE_SIZE / TLB_ENTRY_SIZE);

/** Takes the address from the stack. See `entryOffset`. */
function indexOf(reachesTop: boolean): Code {
  const plain = i32.shrU(i32.wrap(address.tee([])), i32.const(ENTRY_INDEX_SHIFT));
  const isTop = i64.geU(address.get, i64.const(TOP_ADDRESSES));
  return i32.and(
    reachesTop ? i32.xor(plain, i32.mul(isTop, i32.const(FETCH_HALF / 2))) : plain,
    i32.const((TLB_ENTRIES - 1) * TLB_ENTRY_SIZE),
  );
}

function probe(size: number, kind: Access, half: number, reachesTop = true): Code {
  const isStore = kind === Access.store || kind === Access.atomicStore;
  const index = indexOf(reachesTop);
  const tag = i64.load(entry.get, half + (isStore ? TlbEntry.writeTag : TlbEntry.readTag));
  const distance = [entry.set(i32.add(index, tlb.get)), inPage.tee(i64.sub(address.get, tag))];
  return kind === Access.atomicLoad || kind === Access.atomicStore
    ? i64.ne(i64.and(distance, i64.const(~(PAGE_SIZE - size))), i64.const(0))
    : i64.gtU(distance, i64.const(PAGE_SIZE - size));
}

const hit = (half: number): Code =>
  i32.add(i32.load(entry.get, half + TlbEntry.hostPage), i32.wrap(inPage.get));

/** By whether they reach the top, by kind and by size. */
const dataProbes = [false, true].map(() => Object.values(Access).map((): Code[] => []));

/**
 * Looks an address up in the TLB, and is true on a miss. One unsigned comparison checks both the
 * tag and that the access ends within the page. Code that is no kernel's saves time by not reaching
 * the top addresses, which then always miss.
 */
export function tlbMisses(virtual: Code, size: number, kind: Access, reachesTop = true): Code {
  const probes = dataProbes[Number(reachesTop)]![kind]!;
  return [virtual, (probes[size] ??= flatten(probe(size, kind, 0, reachesTop)))];
}

/** After a hit: the offset in memory. */
export const tlbHit: Code = flatten(hit(0));

export const fetchMisses = (pc: Code): Code => [pc, probe(4, Access.load, FETCH_HALF)];
export const fetchHit: Code = hit(FETCH_HALF);
