import { type KernelMemory, POINTER_SIZE } from '../kernel-memory.js';
import type { LoadedModule } from '../loaded-module.js';
import { RegionMap } from './regions.js';

/** The kernel frees `.init.data`, and each CPU has its own copy of `.data..percpu`. */
const VARIABLE_SECTIONS = /^\.s?(data|bss|rodata)\b(?!\.\.percpu)/;
/** Offsets in `struct kasan_global`, the compiler's record of a variable that it gave a red zone. */
const Global = { start: 0, size: 8, sizeWithRedZone: 16, name: 24, file: 32, length: 64 } as const;
/** The red zone has at least this many bytes, and ends at a multiple of it. */
const RED_ZONE = 32;

/** GCC numbers the static variables of functions, as in `lock.3`, and names literals `*.LC0`. */
const nameOf = (symbol: string): string =>
  symbol.startsWith('*') ? 'a string literal' : `the static variable "${symbol.split('.')[0]}"`;

/**
 * The symbols give each variable's bounds. The compiler's records add red zones and string literals.
 * Only a constructor names those records, which most kernels do not run, so they are told by their shape.
 */
export function staticVariables(module: LoadedModule, memory: KernelMemory): RegionMap {
  const regions = new RegionMap();
  const add = (symbol: string, start: number, size: number, extent: number): void => {
    const { section } = module.placeOf(start) ?? {};
    if (section === undefined || module.placeOf(start + extent - 1)?.section !== section) return;
    if (!VARIABLE_SECTIONS.test(module.file.sections[section]!.name)) return;
    const name = nameOf(symbol);
    regions.add({ kind: 'static', name, start, size, low: start, high: start + extent });
  };
  for (const variable of module.file.variables) {
    add(variable.name, module.addressOf(variable), variable.size, variable.size);
  }

  for (const { name, index, data } of module.file.sections) {
    if (!name.startsWith('.data')) continue;
    const view = new DataView(data.buffer, data.byteOffset, data.length);
    for (let offset = 0; offset + Global.length <= data.length; offset += POINTER_SIZE) {
      const size = view.getUint32(offset + Global.size, true);
      const extent = view.getUint32(offset + Global.sizeWithRedZone, true);
      if (size === 0 || extent !== Math.ceil(size / RED_ZONE + 1) * RED_ZONE) continue;
      const pointer = (field: number): number =>
        memory.pointer(module.addressOf({ section: index, offset: offset + field }));
      if (!module.placeOf(pointer(Global.name)) || !module.placeOf(pointer(Global.file))) continue;
      add(memory.string(pointer(Global.name)), pointer(Global.start), size, extent);
    }
  }
  return regions;
}
