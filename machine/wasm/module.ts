import { type Code, Scope, unsignedLeb, ValueType } from './code.js';
import { flatten } from './flatten.js';

/** All that this machine's functions need: some `i32` parameters, and one `i32` result. */
export interface ModuleDefinition {
  /** The least size of the memory. The engine checks no constant address below it. */
  readonly memorySize: number;
  /** The number of parameters of each function from the host. These are numbered from 0. */
  readonly imports?: readonly number[];
  /** From `functionBody`. They are numbered after the imports, and take no parameters. */
  readonly functions: readonly Uint8Array[];
  readonly importsTable?: boolean;
}

export interface Imports {
  readonly memory: WebAssembly.Memory;
  readonly table?: WebAssembly.Table;
  readonly functions?: readonly ((...args: number[]) => number)[];
}

export type WasmFunction = () => number;

/** The type index of a `WasmFunction`. Type `n` takes `n` parameters. */
export const PLAIN_FUNCTION_TYPE = 0;
export const WASM_PAGE_SIZE = 65536;

const MAGIC_AND_VERSION = [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0];
const Section = { type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const FUNCREF = 0x70;
const NO_MAXIMUM = 0;

const vector = (items: readonly Code[]): Code => [unsignedLeb(items.length), items];
const sized = (bytes: Uint8Array): Code => [unsignedLeb(bytes.length), bytes];
const name = (text: string): Code => sized(Uint8Array.from(Buffer.from(text)));
const section = (id: number, items: readonly Code[]): Code => [id, sized(flatten(vector(items)))];

export function functionBody(locals: readonly ValueType[], code: Code): Uint8Array {
  return flatten([vector(locals.map((type) => [1, type])), new Scope(undefined, code)]);
}

export function encodeModule({
  memorySize,
  imports = [],
  functions,
  importsTable,
}: ModuleDefinition): Uint8Array {
  const types = Array.from({ length: Math.max(0, ...imports) + 1 }, (_, count) => [
    FUNCTION_TYPE,
    vector(Array<Code>(count).fill(ValueType.i32)),
    vector([ValueType.i32]),
  ]);
  const host = (field: string | number): Code => [name('host'), name(`${field}`)];
  return flatten([
    MAGIC_AND_VERSION,
    section(Section.type, types),
    section(Section.import, [
      [host('memory'), Kind.memory, NO_MAXIMUM, unsignedLeb(memorySize / WASM_PAGE_SIZE)],
      ...(importsTable ? [[host('table'), Kind.table, FUNCREF, NO_MAXIMUM, 0]] : []),
      ...imports.map((parameters, index) => [host(index), Kind.function, parameters]),
    ]),
    section(
      Section.function,
      functions.map(() => PLAIN_FUNCTION_TYPE),
    ),
    section(
      Section.export,
      functions.map((_, index) => [
        name(`${index}`),
        Kind.function,
        unsignedLeb(imports.length + index),
      ]),
    ),
    section(Section.code, functions.map(sized)),
  ]);
}

/** Gives the module's own functions, in order. */
export function instantiate(
  module: WebAssembly.Module,
  { memory, table, functions }: Imports,
): WasmFunction[] {
  const instance = new WebAssembly.Instance(module, { host: { ...functions, memory, table } });
  return Object.values(instance.exports) as WasmFunction[];
}
