import { type Code, flatten, Scope, unsignedLeb, ValueType } from './code.js';

/** All that this machine's functions need: some `i32` parameters, and one `i32` result. */
export interface FunctionDefinition {
  readonly locals: readonly ValueType[];
  readonly body: Code;
}

export interface ModuleDefinition {
  /** Its size is declared, so that the engine can drop bounds checks on constant addresses. */
  readonly memory: WebAssembly.Memory;
  /** Numbered from 0 in this order. Each takes `length` numbers. */
  readonly imports?: readonly ((...args: number[]) => number)[];
  /** Numbered after the imports. They take no parameters. */
  readonly functions: readonly FunctionDefinition[];
  readonly table?: WebAssembly.Table;
}

export type WasmFunction = () => number;

/** The type index of a `WasmFunction`. Type `n` takes `n` parameters. */
export const PLAIN_FUNCTION_TYPE = 0;
export const WASM_PAGE_SIZE = 65536;

const MAGIC_AND_VERSION = Uint8Array.of(0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0);
const Section = { type: 1, import: 2, function: 3, export: 7, code: 10 } as const;
const Kind = { function: 0, table: 1, memory: 2 } as const;
const FUNCTION_TYPE = 0x60;
const FUNCREF = 0x70;
const NO_MAXIMUM = 0;

const vector = (items: readonly Code[]): Code => [unsignedLeb(items.length), items];
const name = (text: string): Code => vector([...Buffer.from(text)]);
const sized = (bytes: Uint8Array): Uint8Array =>
  Buffer.concat([flatten(unsignedLeb(bytes.length)), bytes]);
const section = (id: number, content: Uint8Array): Uint8Array[] => [
  Uint8Array.of(id),
  sized(content),
];
const vectorSection = (id: number, items: readonly Code[]): Uint8Array[] =>
  section(id, flatten(vector(items)));

function encode({ memory, imports = [], functions, table }: ModuleDefinition): Uint8Array {
  const mostParameters = Math.max(0, ...imports.map((host) => host.length));
  const types = Array.from({ length: mostParameters + 1 }, (_, count) => [
    FUNCTION_TYPE,
    vector(Array<Code>(count).fill(ValueType.i32)),
    vector([ValueType.i32]),
  ]);
  const pages = unsignedLeb(memory.buffer.byteLength / WASM_PAGE_SIZE);
  const bodies = functions.map(({ locals, body }) =>
    sized(flatten([vector(locals.map((type) => [1, type])), new Scope(undefined, body)])),
  );
  return Buffer.concat([
    MAGIC_AND_VERSION,
    ...vectorSection(Section.type, types),
    ...vectorSection(Section.import, [
      [name('host'), name('memory'), Kind.memory, NO_MAXIMUM, pages],
      ...(table ? [[name('host'), name('table'), Kind.table, FUNCREF, NO_MAXIMUM, 0]] : []),
      ...imports.map((host, index) => [name('host'), name(`${index}`), Kind.function, host.length]),
    ]),
    ...vectorSection(
      Section.function,
      functions.map(() => PLAIN_FUNCTION_TYPE),
    ),
    ...vectorSection(
      Section.export,
      functions.map((_, index) => [
        name(`${index}`),
        Kind.function,
        unsignedLeb(imports.length + index),
      ]),
    ),
    ...section(Section.code, Buffer.concat([flatten(unsignedLeb(bodies.length)), ...bodies])),
  ]);
}

/** Compiles a module and returns its functions in order. */
export function instantiate(definition: ModuleDefinition): WasmFunction[] {
  const { memory, table, imports } = definition;
  const module = new WebAssembly.Module(encode(definition));
  const instance = new WebAssembly.Instance(module, { host: { ...imports, memory, table } });
  return Object.values(instance.exports) as WasmFunction[];
}
