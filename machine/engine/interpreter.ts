/** The interpreter, generated as WebAssembly from the instruction table. */
import { type Datapath, declareLocal, loadTlb, slotAddress, state } from '../isa/datapath.js';
import { cases, isSettledByKey } from '../isa/decoder.js';
import type { Field } from '../isa/field.js';
import { immB, immJ, rd, rs1, rs2 } from '../isa/formats.js';
import type { Behaviour } from '../isa/instruction.js';
import {
  BOUNCE_BUFFER,
  HOOK_FILTER,
  HOOK_FILTER_ENTRIES,
  MISSED_ADDRESS,
  Slot,
} from '../layout.js';
import {
  block,
  br,
  brIf,
  brTable,
  type Code,
  either,
  Label,
  loop,
  ret,
  unreachable,
  ValueType,
  when,
} from '../wasm/code.js';
import { flatten } from '../wasm/flatten.js';
import { i32, i64 } from '../wasm/operators.js';
import { decodeAt, decoded } from './decode-cache.js';
import { callHost, HookResult } from './host.js';
import {
  address,
  checkpoint,
  Exit,
  fetchHit,
  fetchMisses,
  heat,
  indexByPc,
  isInJumpCache,
  storeBudget,
  storedBudget,
  tlbHit,
  tlbMisses,
} from './protocol.js';

const pc = declareLocal(ValueType.i64);
const hooked = declareLocal(ValueType.i32);
const slowResult = declareLocal(ValueType.i32);

/** The ways in which an instruction ends. After a jump, `pc` is its target. */
const [slow, done, jumped] = [new Label(), new Label(), new Label()];

const returnAtCheckpoint = ret(checkpoint(storedBudget));
const unlessTrapped = (offset: Code): Code => [
  when(i32.eqz(slowResult.tee(offset)), returnAtCheckpoint),
  slowResult.get,
];
const fieldCodes = new Map<Field, Code>();

function fieldCode(field: Field): Code {
  if (!fieldCodes.has(field)) fieldCodes.set(field, flatten(field.decodeCode(decoded.word)));
  return fieldCodes.get(field)!;
}

const datapath: Datapath = {
  rs1: i64.load(decoded.register(rs1)),
  rs2: i64.load(decoded.register(rs2)),
  pc: pc.get,
  immediate: (field) => i64.extendS(fieldCode(field)),
  field: fieldCode,
  floatRegister: (field) => i32.add(decoded.register(field), slotAddress(Slot.f0)),
  setRd: (value) => [i64.store(decoded.register(rd), value), state.set(Slot.x0, i64.const(0))],
  access: (virtual, size, kind, value) =>
    either(
      ValueType.i32,
      tlbMisses(virtual, size, kind),
      [
        i64.store(i32.const(MISSED_ADDRESS), address.get),
        value === undefined ? [] : i64.store(i32.const(BOUNCE_BUFFER), value),
        unlessTrapped(callHost('access', i32.const(size), i32.const(kind))),
      ],
      tlbHit,
    ),
  slowIf: (condition) => brIf(slow, condition),
  stall: (cycles) => storeBudget(i32.sub(storedBudget, i32.const(cycles))),
  once: (_, code) => code,
  forgetFacts: () => {},
};

const next = i64.add(pc.get, decoded.length);

/** The target is in the `pc` slot. */
const jump = (isCheckpoint: Code): Code => [
  when(i32.and(isCheckpoint, checkpoint(storedBudget)), ret(i32.const(Exit.stop))),
  pc.set(state.get(Slot.pc)),
  br(jumped),
];

function jumpBy(field: Field): Code {
  const distance = datapath.immediate(field);
  return [state.set(Slot.pc, i64.add(pc.get, distance)), jump(i64.leS(distance, i64.const(0)))];
}

function perform(behaviour: Behaviour): Code {
  switch (behaviour.flow) {
    case 'next':
      return behaviour.fast ? [behaviour.fast(datapath), br(done)] : br(slow);
    case 'branch':
      return [when(behaviour.condition(datapath), jumpBy(immB)), heat.markAsRun(next), br(done)];
    case 'jump':
      return [datapath.setRd(next), jumpBy(immJ)];
    case 'indirect':
      return [
        state.set(Slot.pc, behaviour.target(datapath)),
        datapath.setRd(next),
        jump(i32.const(1)),
      ];
  }
}

function performDecoded(): Code {
  const labels = cases.map(() => new Label());
  return cases.reduce<Code>(
    (inner, candidates, position) => [
      block(labels[position]!, inner),
      candidates.map((row) =>
        isSettledByKey(row)
          ? perform(row.behaviour)
          : when(
              i32.eq(i32.and(decoded.word, i32.const(row.mask)), i32.const(row.match)),
              perform(row.behaviour),
            ),
      ),
      br(slow),
    ],
    brTable(decoded.case, labels, slow),
  );
}

const spendCycle = datapath.stall(1);

const runHooks = when(i32.load8U(indexByPc(pc.get, HOOK_FILTER_ENTRIES, 1), HOOK_FILTER), [
  when(i32.eq(hooked.tee(callHost('hook')), i32.const(HookResult.jumped)), [
    spendCycle,
    returnAtCheckpoint,
  ]),
  loadTlb,
]);

const fetch = i32.load(
  either(ValueType.i32, fetchMisses(pc.get), unlessTrapped(callHost('fetch')), fetchHit),
);

/** Runs until a region may take over: at the target of a jump, or after a trap, a hook or a slow instruction. */
export function interpreter(): Code {
  const step = new Label();
  const proceed = ret(i32.const(Exit.proceed));
  return [
    loadTlb,
    pc.set(state.get(Slot.pc)),
    block(slow, [
      loop(step, [
        block(jumped, [
          runHooks,
          spendCycle,
          decodeAt(pc.get, fetch),
          block(done, performDecoded()),
          state.set(Slot.pc, pc.tee(next)),
          brIf(step, i32.eqz(hooked.get)),
          proceed,
        ]),
        when(i32.or(isInJumpCache(pc.get), hooked.get), proceed),
        when(heat.rises(pc.get), proceed),
        br(step),
      ]),
      unreachable,
    ]),
    callHost('execute', decoded.word, decoded.bits),
  ];
}
