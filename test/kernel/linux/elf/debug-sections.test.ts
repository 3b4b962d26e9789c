import { expect, test } from 'vitest';
import { Budget } from '../../../../kernel/linux/elf/budget.js';
import { ByteReader } from '../../../../kernel/linux/elf/byte-reader.js';
import { DebugSections } from '../../../../kernel/linux/elf/debug-sections.js';
import { ElfFile } from '../../../../kernel/linux/elf/elf-file.js';
import { elfOf, relocation, symbol } from './synthetic-module.js';

/** Relocates the start of `.debug_x`, against a symbol at 0x100 in `.text`. */
function relocated(content: number[], relocations: [type: number, addend: number][]): number[] {
  const entries = relocations.map(([type, addend]) => relocation(0, type, 0, addend));
  const object = elfOf({
    '.text': { flags: 6, data: Buffer.alloc(0) },
    '.debug_x': { data: Buffer.from(content) },
    '.rela': { type: 4, info: 2, data: Buffer.concat(entries) },
    '.symtab': { type: 2, data: symbol(0, 0, 1, 0x100, 0) },
  });
  const sections = new DebugSections(new ElfFile(object), new Budget());
  return [...sections.reader('.debug_x').bytes(content.length)];
}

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
