/** Connects a module's files to each other and to the kernel, and runs their top levels. */
import { compileFunction } from 'node:vm';
import type { Kernel } from '../kernel.js';
import type { Work } from '../work.js';
import { hiddenGlobals } from './host-globals.js';
import { DRIVER_API, NAMESPACE } from './image.js';
import type { Module } from './module.js';
import { Runtime } from './runtime.js';
import { CheckedTextEncoder } from './sanitizer.js';

type Exports = Record<string, unknown>;

/**
 * `scope` holds the file's imports. The body's first step only puts a getter for each export on
 * `exports`; the rest is its top level.
 */
type FileScript = (scope: object) => (runtime: Runtime, exports: Exports) => Work;

function forward(to: object, name: string, get: () => unknown): void {
  Object.defineProperty(to, name, { get, enumerable: true });
}

export function* linkAndRun(kernel: Kernel, { files, sanitizer }: Module, api: Exports): Work {
  const exports = files.map((): Exports => ({}));
  const exportsOf = (index: number): Exports => (index === DRIVER_API ? api : exports[index]!);

  const globals = sanitizer
    ? Object.create(hiddenGlobals, { TextEncoder: { value: CheckedTextEncoder } })
    : hiddenGlobals;

  const bodies = files.map((file, index) => {
    const scope: object = Object.create(globals);
    for (const { from, names } of file.compiled.imports) {
      const source = exportsOf(from);
      for (const [local, name] of names)
        forward(scope, local, () => (name === NAMESPACE ? source : source[name]));
    }
    // Unlike a `Script`, this stays out of V8's compilation cache, which would keep every old version.
    const script = compileFunction(`return ${file.compiled.code}`, [], {
      filename: file.scriptName,
    });
    const body = (script() as FileScript)(scope)(new Runtime(kernel, file), exports[index]!);
    body.next();
    return body;
  });

  // As in any ES module, a file's imports run before it, and a cycle is cut where it closes.
  const started = new Set([DRIVER_API]);
  function* run(index: number): Work {
    if (started.has(index)) return;
    started.add(index);
    const own = exports[index]!;
    for (const { from, passesOn } of files[index]!.compiled.imports) {
      yield* run(from);
      const source = exportsOf(from);
      for (const name of passesOn ? Object.keys(source) : []) {
        if (name !== 'default' && !Object.hasOwn(own, name)) forward(own, name, () => source[name]);
      }
    }
    yield* bodies[index]!;
  }
  yield* run(0);
}
