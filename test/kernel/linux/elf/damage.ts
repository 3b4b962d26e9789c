/** Properties that hold for any module, however it is damaged. */
import fc from 'fast-check';
import { expect } from 'vitest';
import { UserError } from '../../../../kernel/host/user-error.js';
import { ElfFile } from '../../../../kernel/linux/elf/elf-file.js';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';

interface Part {
  readonly start: number;
  readonly length: number;
}

/** Values at which lengths, counts and LEB128 numbers go wrong. */
const patch = fc.oneof(
  fc.constantFrom(
    [0],
    [1],
    [0x7f],
    [0x80],
    [0xff],
    [0, 0, 0, 0],
    [0xff, 0xff, 0xff, 0x7f],
    Array(8).fill(0xff),
  ),
  fc.array(fc.nat(255), { minLength: 1, maxLength: 2 }),
);

function damageTo(bytes: Uint8Array, parts: Part[]) {
  const edits = fc.array(fc.tuple(fc.noBias(fc.nat()), patch), { minLength: 1, maxLength: 8 });
  return fc.tuple(fc.constantFrom(...parts), edits).map(([{ start, length }, list]) => {
    const damaged = Uint8Array.from(bytes);
    for (const [at, values] of list)
      damaged.set(values.slice(0, length - (at % length)), start + (at % length));
    return damaged;
  });
}

function sectionsOf(bytes: Uint8Array, names: RegExp): Part[] {
  return new ElfFile(bytes).sections
    .filter(({ name, data }) => names.test(name) && data.length > 0)
    .map(({ data }) => ({ start: data.byteOffset - bytes.byteOffset, length: data.length }));
}

/** What hooks ask, none of which may throw. */
function askEverything(file: ModuleFile): void {
  const starts = file.sections
    .filter(({ allocated }) => allocated)
    .flatMap(({ index }) => [0, 8, 24, 200].map((offset) => ({ section: index, offset })));
  for (const place of [...file.externalCalls.map(({ at }) => at), ...starts]) {
    file.symbolAt(place);
    file.framesAt(place);
    file.variableAt(place, []);
    file.variableAt(place, ['mutex']);
  }
}

export function expectRefusalWhenCut(bytes: Uint8Array, numRuns: number): void {
  const property = fc.property(fc.nat(bytes.length - 1), (length) => {
    expect(() => new ModuleFile(bytes.subarray(0, length))).toThrow(UserError);
  });
  fc.assert(property, { seed: 1, numRuns });
}

export function expectAnswersOrRefusal(bytes: Uint8Array, numRuns: number): void {
  const { sectionHeaders } = new ElfFile(bytes);
  const table = { start: sectionHeaders, length: bytes.length - sectionHeaders };
  const parts = [
    { start: 0, length: 64 },
    table,
    table,
    table,
    ...sectionsOf(bytes, /tab$|modinfo|^\.rela\.text/),
  ];
  const property = fc.property(damageTo(bytes, parts), (damaged) => {
    let file: ModuleFile | undefined;
    try {
      (file = new ModuleFile(damaged)).withoutDebugInfo();
    } catch (error) {
      expect(error).toBeInstanceOf(UserError);
    }
    if (file) askEverything(file);
  });
  fc.assert(property, { seed: 1, numRuns });
}

export function expectSameLoadWithDamagedDwarf(bytes: Uint8Array, numRuns: number): void {
  const loaded = new ModuleFile(bytes).withoutDebugInfo();
  const property = fc.property(damageTo(bytes, sectionsOf(bytes, /debug_/)), (damaged) => {
    const file = new ModuleFile(damaged);
    expect(Buffer.compare(file.withoutDebugInfo(), loaded)).toBe(0);
    askEverything(file);
  });
  fc.assert(property, { seed: 1, numRuns });
}
