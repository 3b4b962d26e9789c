/** The module that runs a turn: translated regions where there are some, and the interpreter elsewhere. */
import { declareLocal, localTypes, state } from '../isa/datapath.js';
import { RAM, Slot } from '../layout.js';
import {
  block,
  br,
  brIf,
  call,
  callIndirect,
  type Code,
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
import { i32 } from '../wasm/operators.js';
import { callHost, type Host, hostOrder, hostParameters } from './host.js';
import { interpreter } from './interpreter.js';
import { Exit, heat, isInJumpCache, slotInJumpCache } from './protocol.js';

/** The module's own functions are numbered after the host's. */
const INTERPRETER = hostOrder.length;

const exit = declareLocal(ValueType.i32);

function dispatcher(): Code {
  const [dispatch, interpret] = [new Label(), new Label()];
  const pc = state.get(Slot.pc);
  const resolve = brIf(dispatch, callHost('resolve'));
  const tryRegion = [
    when(isInJumpCache(pc), [
      exit.set(callIndirect(PLAIN_FUNCTION_TYPE, slotInJumpCache)),
      brIf(dispatch, i32.eq(exit.get, i32.const(Exit.proceed))),
      when(i32.eq(exit.get, i32.const(Exit.stop)), ret(exit.get)),
      when(i32.eq(exit.get, i32.const(Exit.unmapped)), resolve),
      br(interpret),
    ]),
    when(heat.rises(pc), resolve),
  ];
  return [
    loop(dispatch, [
      block(interpret, tryRegion),
      brIf(dispatch, i32.eq(call(INTERPRETER), i32.const(Exit.proceed))),
    ]),
    i32.const(Exit.stop),
  ];
}

export function generateDispatcher(): Uint8Array {
  return encodeModule({
    memorySize: RAM,
    importsTable: true,
    imports: Object.values(hostParameters),
    functions: [interpreter(), dispatcher()].map((code) => functionBody(localTypes, code)),
  });
}

/** The package build defines it as the result of `generateDispatcher`, to save that at every start. */
declare const PREGENERATED_DISPATCHER: string | undefined;

/** Machines share the module, and with it what the engine has optimised. */
let module: WebAssembly.Module | undefined;

/** Returns the function that runs a turn. Only this module imports the table of regions. */
export function createDispatcher(
  memory: WebAssembly.Memory,
  table: WebAssembly.Table,
  host: Host,
): WasmFunction {
  module ??= new WebAssembly.Module(
    typeof PREGENERATED_DISPATCHER === 'undefined'
      ? generateDispatcher()
      : Buffer.from(PREGENERATED_DISPATCHER, 'base64'),
  );
  return instantiate(module, { memory, table, functions: hostOrder.map((name) => host[name]) })[1]!;
}
