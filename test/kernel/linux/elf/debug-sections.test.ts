import { expect, test } from 'vitest';
import { ByteReader } from '../../../../kernel/linux/elf/byte-reader.js';
import { DebugSections } from '../../../../kernel/linux/elf/debug-sections.js';
import { ElfFile } from '../../../../kernel/linux/elf/elf-file.js';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';

/** Little-endian fields, each a size in bytes and a value. */
function record(...fields: [size: number, value: number][]): Buffer {
  const digits = ([size, value]: [number, number]) =>
    Array.from({ length: size }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n));
  return Buffer.from(fields.flatMap(digits));
}

/** An object whose symbol 1 is at 0x100 in `.text`, with relocations for the start of `.debug_x`. */
function objectWith(content: number[], relocations: [type: number, addend: number][]): Buffer {
  const names = '\0.text\0.debug_x\0.rela\0.symtab\0.strtab\0';
  const entries = relocations.map(([type, addend]) =>
    record([8, 0], [4, type], [4, 1], [8, addend]),
  );
  const sections = [
    { name: '', type: 0 },
    { name: '.text', type: 1, flags: 6 },
    { name: '.debug_x', type: 1, data: Buffer.from(content) },
    { name: '.rela', type: 4, info: 2, data: Buffer.concat(entries) },
    { name: '.symtab', type: 2, data: record([30, 0], [2, 1], [8, 0x100], [8, 0]) },
    { name: '.strtab', type: 3, data: Buffer.from(names) },
  ].map((section) => ({ flags: 0, info: 0, data: Buffer.alloc(0), ...section }));

  let end = 64;
  const headers = sections.map(({ name, type, flags, info, data }) => {
    const offset = (end += data.length) - data.length;
    const start = record([4, names.indexOf(name)], [4, type], [16, flags], [8, offset]);
    return Buffer.concat([start, record([8, data.length], [4, 5], [20, info])]);
  });
  const identity = record([4, 0x464c457f], [1, 2], [11, 1], [2, 1], [22, 243]);
  const header = Buffer.concat([identity, record([20, end], [2, sections.length], [2, 5])]);
  return Buffer.concat([header, ...sections.map(({ data }) => data), ...headers]);
}

const relocated = (...args: Parameters<typeof objectWith>) => [
  ...new DebugSections(new ElfFile(objectWith(...args))).reader('.debug_x').bytes(args[0].length),
];

// prettier-ignore
test.each<[string, number[], [number, number][], number[]]>([
  ['64', [9, 9, 9, 9, 9, 9, 9, 9], [[2, 4]], [4, 1, 0, 0, 1, 0, 0, 0]],
  ['32 with a negative addend', [9, 9, 9, 9, 9], [[1, -1]], [0xff, 0, 0, 0, 9]],
  ['ADD8 and SUB8', [1, 9], [[33, 7], [37, 2]], [6, 9]],
  ['ADD16 and SUB16', [0, 0, 9], [[34, 0x1236], [38, 2]], [0x34, 0x12, 9]],
  ['ADD32 and SUB32 to below zero', [0, 0, 0, 0], [[35, 0], [39, 2]], [0xfe, 0xff, 0xff, 0xff]],
  ['SUB64 before ADD64', [0, 0, 0, 0, 0, 0, 0, 0], [[40, 2], [36, 7]], [5, 0, 0, 0, 0, 0, 0, 0]],
  ['SET6 and SUB6', [0x7f], [[53, 0x42], [52, 0x3d]], [0x45]],
  ['SET8 and SUB8', [9], [[54, 7], [37, 2]], [5]],
  ['SET16 and SUB16', [9, 9], [[55, 7], [38, 2]], [5, 0]],
  ['SET32 and SUB32', [9, 9, 9, 9], [[56, 7], [39, 2]], [5, 0, 0, 0]],
  ['SET_ULEB128 and SUB_ULEB128', [0x80, 0x80, 0, 9], [[60, 302], [61, 2]], [0xac, 0x82, 0, 9]],
])('applies R_RISCV_%s', (_, before, relocations, after) => {
  expect(relocated(before, relocations)).toEqual(after);
});

test('refuses a relocation that runs past its section', () => {
  expect(() => relocated([0, 0], [[1, 0]])).toThrow('damaged: .debug_x is cut short');
});

test('reads LEB128 numbers of either sign, but no endless one', () => {
  const reader = (...bytes: number[]) => new ByteReader(Uint8Array.from(bytes), 'it');
  expect(reader(0xb9, 0x64).uleb128()).toBe(12857);
  expect(reader(0xff, 0x7e).sleb128()).toBe(-129);
  expect(reader(0xff, 0).sleb128()).toBe(127);
  expect(() => reader(...Array(99).fill(0x80)).uleb128()).toThrow('endless number');
});

test.each([
  [0, 0, 'not an ELF file'],
  [18, 62, 'made for x86-64'],
  [4, 1, 'not 64-bit'],
  [16, 2, 'a program'],
  [62, 9, 'no section names'],
  [63, 0, 'no name in .modinfo'],
])('says what a file is when byte %i of its header is %i', (offset, value, message) => {
  const bytes = objectWith([], []).fill(value, offset, offset + 1);
  expect(() => new ModuleFile(bytes)).toThrow(message);
});
