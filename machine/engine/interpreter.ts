/** The interpreter and the dispatcher, generated as WebAssembly from the instruction table. */
import {
  type Datapath,
  declareLocal,
  loadTlb,
  localTypes,
  pointer,
  slotAddress,
  state,
} from '../isa/datapath.js';
import { cases, isSettledByKey, keyCode } from '../isa/decoder.js';
import type { Field } from '../isa/field.js';
import { immB, immJ, rd, rs1, rs2 } from '../isa/formats.js';
import type { Behaviour } from '../isa/instruction.js';
import * as at from '../layout.js';
import { JumpEntry, Slot, SLOT_SIZE } from '../layout.js';
import {
  block,
  br,
  brIf,
  brTable,
  call,
  callIndirect,
  type Code,
  either,
  Label,
  loop,
  ret,
  ValueType,
  when,
} from '../wasm/code.js';
import {
  encodeModule,
  functionBody,
  instantiate,
  PLAIN_FUNCTION_TYPE,
  type WasmFunction,
} from '../wasm/module.js';
import { flatten } from '../wasm/flatten.js';
import { i32, i64 } from '../wasm/operators.js';
import {
  address,
  checkpoint,
  Exit,
  fetchHit,
  fetchMisses,
  indexByPc,
  storeBudget,
  storedBudget,
  tlbHit,
  tlbMisses,
} from './protocol.js';

export const HookResult = { none: 0, ran: 1, jumped: 2 } as const;

/** The slow paths. All act on the hart whose turn it is, at the `pc` in its slot. */
export interface Host {
  /** These two give an offset in memory, or 0 after a trap. */
  access(size: number, kind: number): number;
  fetch(): number;
  expand(half: number): number;
  /** Runs an instruction's slow behaviour and steps past it. Gives an `Exit`. */
  execute(word: number, bits: number): number;
  /** Gives a `HookResult`. */
  hook(): number;
  /** Gives 1 if the jump cache now has a region that can run. */
  resolve(): number;
}

const hostParameters = { access: 2, fetch: 0, expand: 1, execute: 2, hook: 0, resolve: 0 };
const hostOrder = Object.keys(hostParameters) as (keyof Host)[];
const callHost = (name: keyof Host, ...args: Code[]): Code =>
  call(hostOrder.indexOf(name), ...args);
const INTERPRET = hostOrder.length;

const pc = declareLocal(ValueType.i64);
const length = declareLocal(ValueType.i64);
/** The instruction as fetched, and in its 32-bit form. */
const bits = declareLocal(ValueType.i32);
const word = declareLocal(ValueType.i32);
const hooked = declareLocal(ValueType.i32);
const slowResult = declareLocal(ValueType.i32);

const slow = new Label();
const done = new Label();

const returnAtCheckpoint = ret(checkpoint(storedBudget));
const unlessTrapped = (offset: Code): Code => [
  when(i32.eqz(slowResult.tee(offset)), returnAtCheckpoint),
  slowResult.get,
];
const decodedFields = new Map<Field, Code>();

function decoded(field: Field): Code {
  if (!decodedFields.has(field)) decodedFields.set(field, flatten(field.decodeCode(word.get)));
  return decodedFields.get(field)!;
}

const slotOf = (field: Field, base: number): Code =>
  i32.mul(i32.add(decoded(field), i32.const(base)), i32.const(SLOT_SIZE));

const datapath: Datapath = {
  rs1: i64.load(slotOf(rs1, Slot.x0)),
  rs2: i64.load(slotOf(rs2, Slot.x0)),
  pc: pc.get,
  immediate: (field) => i64.extendS(decoded(field)),
  field: decoded,
  floatRegister: (field) => slotOf(field, Slot.f0),
  setRd: (value) => [
    i64.store(slotOf(rd, Slot.x0), value),
    i64.store(slotAddress(Slot.x0), i64.const(0)),
  ],
  access: (virtual, size, kind, value) =>
    either(
      ValueType.i32,
      tlbMisses(virtual, size, kind),
      [
        i64.store(i32.const(at.MISSED_ADDRESS), address.get),
        value === undefined ? [] : i64.store(i32.const(at.BOUNCE_BUFFER), value),
        unlessTrapped(callHost('access', i32.const(size), i32.const(kind))),
      ],
      tlbHit,
    ),
  slowIf: (condition) => brIf(slow, condition),
  stall: (cycles) => storeBudget(i32.sub(storedBudget, i32.const(cycles))),
  once: (_, code) => code,
  forgetFacts: () => {},
};

const next = i64.add(pc.get, length.get);
const heatOf = (target: Code): Code => indexByPc(target, at.HEAT_ENTRIES, 2);

function jumpBy(field: Field): Code {
  const distance = datapath.immediate(field);
  return [
    state.set(Slot.pc, i64.add(pc.get, distance)),
    ret(i32.and(i64.leS(distance, i64.const(0)), checkpoint(storedBudget))),
  ];
}

function perform(behaviour: Behaviour): Code {
  switch (behaviour.flow) {
    case 'next':
      return behaviour.fast ? [behaviour.fast(datapath), br(done)] : br(slow);
    case 'branch':
      return [
        when(behaviour.condition(datapath), jumpBy(immB)),
        // Tells the translator that this way has been taken.
        i32.store16(
          pointer.tee(heatOf(next)),
          i32.or(i32.load16U(pointer.get, at.HEAT), i32.const(1)),
          at.HEAT,
        ),
        br(done),
      ];
    case 'jump':
      return [datapath.setRd(next), jumpBy(immJ)];
    case 'indirect':
      return [
        state.set(Slot.pc, behaviour.target(datapath)),
        datapath.setRd(next),
        returnAtCheckpoint,
      ];
  }
}

function decodeAndPerform(): Code {
  const labels = cases.map(() => new Label());
  const index = i32.load16U(i32.shl(keyCode(word.get), i32.const(1)), at.DECODE_TABLE);
  return cases.reduce<Code>(
    (inner, candidates, position) => [
      block(labels[position]!, inner),
      candidates.map((row) =>
        isSettledByKey(row)
          ? perform(row.behaviour)
          : when(
              i32.eq(i32.and(word.get, i32.const(row.mask)), i32.const(row.match)),
              perform(row.behaviour),
            ),
      ),
      br(slow),
    ],
    brTable(index, labels, slow),
  );
}

const spendCycle = storeBudget(i32.sub(storedBudget, i32.const(1)));

const runHooks = when(i32.load8U(indexByPc(pc.get, at.HOOK_FILTER_ENTRIES, 1), at.HOOK_FILTER), [
  when(i32.eq(hooked.tee(callHost('hook')), i32.const(HookResult.jumped)), [
    spendCycle,
    returnAtCheckpoint,
  ]),
  loadTlb,
]);

const fetch = [
  word.set(
    bits.tee(
      i32.load(
        either(ValueType.i32, fetchMisses(pc.get), unlessTrapped(callHost('fetch')), fetchHit),
      ),
    ),
  ),
  length.set(i64.const(4)),
  when(i32.ne(i32.and(bits.get, i32.const(3)), i32.const(3)), [
    length.set(i64.const(2)),
    pointer.set(i32.shl(bits.tee(i32.and(bits.get, i32.const(0xffff))), i32.const(2))),
    when(
      i32.eqz(word.tee(i32.load(pointer.get, at.EXPANSIONS))),
      i32.store(pointer.get, word.tee(callHost('expand', bits.get)), at.EXPANSIONS),
    ),
  ]),
];

/** Runs up to the next jump, trap, hook or slow instruction, after which a region may begin. */
function interpreter(): Code {
  const step = new Label();
  return [
    loadTlb,
    pc.set(state.get(Slot.pc)),
    block(slow, [
      loop(step, [
        runHooks,
        spendCycle,
        fetch,
        block(done, decodeAndPerform()),
        state.set(Slot.pc, pc.tee(next)),
        brIf(step, i32.eqz(hooked.get)),
      ]),
      ret(i32.const(Exit.proceed)),
    ]),
    callHost('execute', word.get, bits.get),
  ];
}

/** Runs one turn: regions where the jump cache has them, and the interpreter elsewhere. */
function dispatcher(): Code {
  const [dispatch, interpret] = [new Label(), new Label()];
  const [exit, heat] = [slowResult, word];
  const resolve = brIf(dispatch, callHost('resolve'));
  const entry = pointer.tee(
    indexByPc(pc.tee(state.get(Slot.pc)), at.JUMP_ENTRIES, at.JUMP_ENTRY_SIZE),
  );
  const tryRegion = [
    when(i64.eq(i64.load(entry, at.JUMP_CACHE + JumpEntry.pc), pc.get), [
      exit.set(
        callIndirect(PLAIN_FUNCTION_TYPE, i32.load(pointer.get, at.JUMP_CACHE + JumpEntry.slot)),
      ),
      brIf(dispatch, i32.eq(exit.get, i32.const(Exit.proceed))),
      when(i32.eq(exit.get, i32.const(Exit.stop)), ret(exit.get)),
      when(i32.eq(exit.get, i32.const(Exit.unmapped)), resolve),
      br(interpret),
    ]),
    heat.set(i32.add(i32.load16U(pointer.tee(heatOf(pc.get)), at.HEAT), i32.const(1))),
    i32.store16(pointer.get, heat.get, at.HEAT),
    when(i32.geU(heat.get, i32.load(i32.const(at.HOT))), resolve),
  ];
  return [
    loop(dispatch, [
      block(interpret, tryRegion),
      brIf(dispatch, i32.eq(call(INTERPRET), i32.const(Exit.proceed))),
    ]),
    i32.const(Exit.stop),
  ];
}

export function generateInterpreter(): Uint8Array {
  return encodeModule({
    memorySize: at.RAM,
    importsTable: true,
    imports: Object.values(hostParameters),
    functions: [interpreter(), dispatcher()].map((code) => functionBody(localTypes, code)),
  });
}

/** The package build defines it as the result of `generateInterpreter`, to save that at every start. */
declare const PREGENERATED_INTERPRETER: string | undefined;

/** Machines share the module, and with it what the engine has optimised. */
let module: WebAssembly.Module | undefined;

/** Returns the function that runs a turn. Only this module imports the table of regions. */
export function createDispatcher(
  memory: WebAssembly.Memory,
  table: WebAssembly.Table,
  host: Host,
): WasmFunction {
  module ??= new WebAssembly.Module(
    typeof PREGENERATED_INTERPRETER === 'undefined'
      ? generateInterpreter()
      : Buffer.from(PREGENERATED_INTERPRETER, 'base64'),
  );
  return instantiate(module, { memory, table, functions: hostOrder.map((name) => host[name]) })[1]!;
}
