import { deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';
import {
  expectAnswersOrRefusal,
  expectRefusalWhenCut,
  expectSameLoadWithDamagedDwarf,
} from './damage.js';
import {
  address,
  bytesOf,
  Code,
  DATA,
  FIRST_CHILD,
  linesOf,
  moduleOf,
  record,
  relocation,
  repeated,
  type Section,
  soundUnit,
  symbol,
  TEXT,
  u32,
  unitOf,
  variableOf,
  withLength,
} from './synthetic-module.js';

const CALL = { section: TEXT, offset: 4 };
const LOCK = { section: DATA, offset: 24 };
const FRAMES = [
  { function: 'take', file: 'src/tiny.c', line: 7 },
  { function: 'probe', file: 'src/tiny.c', line: 30 },
];

const answersOf = (bytes: Uint8Array) => {
  const file = new ModuleFile(bytes);
  return { frames: file.framesAt(CALL), lock: file.variableAt(LOCK, ['mutex']) };
};
const WITH_DWARF = { frames: FRAMES, lock: 'slots[1].lock' };
const WITHOUT_DWARF = { frames: [], lock: 'slots+0x18' };

const compressed = (content: Buffer, { type = 1, size = content.length } = {}): Section => ({
  flags: 0x800,
  data: bytesOf(record([8, type], [8, size], [8, 1]), deflateSync(content)),
});
const withInfo = (data: Buffer) => ({ '.debug_info': { data } });
const patched = (offset: number, ...values: number[]) =>
  moduleOf().fill(Buffer.from(values), offset, offset + values.length);

describe('a sound module', () => {
  test('gives its modinfo, calls, symbols, frames and variables', () => {
    const file = new ModuleFile(moduleOf());
    expect(file).toMatchObject({ name: 'tiny', vermagic: '6.8.0 SMP riscv' });
    expect(file.modinfo.filter(([key]) => key === 'alias')).toEqual([
      ['alias', 'a=b'],
      ['alias', 'c'],
    ]);
    expect(file.externalCalls).toEqual([{ symbol: 'mutex_lock', at: CALL, tail: false }]);
    expect([file.symbolAt(CALL), file.symbolAt({ ...CALL, offset: 8 })]).toEqual([
      { name: 'probe', offset: 4 },
      undefined,
    ]);
    expect(answersOf(moduleOf())).toEqual(WITH_DWARF);
    expect(answersOf(file.withoutDebugInfo())).toEqual(WITHOUT_DWARF);
  });

  test('may have compressed debug sections', () => {
    expect(answersOf(moduleOf({ '.debug_info': compressed(soundUnit()) }))).toEqual(WITH_DWARF);
  });

  test('goes to the kernel unchanged if it is signed', () => {
    const signed = bytesOf(moduleOf(), Buffer.from('signature~Module signature appended~\n'));
    expect(new ModuleFile(signed).withoutDebugInfo()).toBe(signed);
  });
});

test.each<[string, () => Uint8Array]>([
  ['it is empty', () => new Uint8Array()],
  ['it is not an ELF file. Name the .ko', () => Buffer.from('int main;')],
  ['it is compressed with gzip. Unpack it with gzip -dk', () => gzipSync(moduleOf())],
  ['it is compressed with xz. Unpack it with xz -dk', () => bytesOf(0xfd, '7zXZ', 0, 4)],
  ['it is compressed with zstd. Unpack it with zstd -d', () => bytesOf(u32(0xfd2fb528), 4)],
  ['it is made for x86-64. Build it with make ARCH=riscv', () => patched(18, 62)],
  ['it is made for arm64', () => patched(18, 183)],
  ['it is made for 32-bit RISC-V', () => patched(4, 1)],
  ['it is made for s390', () => patched(16, 0, 1, 0, 22).fill(2, 5, 6)],
  ['it is made for another architecture (ELF machine 999)', () => patched(18, 0xe7, 3)],
  ['it is a program or a shared library. Name the .ko', () => patched(16, 2)],
  ['it is a program or a shared library for x86-64', () => patched(16, 3, 0, 62)],
  ['as a .o file is', () => moduleOf({ '.modinfo': { data: bytesOf('license=GPL') } })],
  ['strip it only with --strip-debug', () => moduleOf({ '.symtab': { data: bytesOf() } })],
  ['over the limit of 64 MB', () => Buffer.concat([moduleOf()], 65 << 20)],
  ['damaged: it has no section names', () => patched(62, 99)],
  [
    'damaged: its name is none',
    () => moduleOf({ '.modinfo': { data: bytesOf('name=../init', 'vermagic=') } }),
  ],
  [
    'damaged: its .modinfo has no end',
    () => moduleOf({ '.modinfo': { data: repeated(bytesOf('='), 1 << 20) } }),
  ],
  [
    'damaged: .text is cut short',
    () => moduleOf({ '.rela.text': { type: 4, info: TEXT, data: relocation(4, 19, 3) } }),
  ],
  [
    'from over 100000 places',
    () =>
      moduleOf({
        '.rela.text': { type: 4, info: TEXT, data: repeated(relocation(0, 19, 3), 100_001) },
      }),
  ],
])('refuses a file and says: %s', (message, bytes) => {
  expect(() => new ModuleFile(bytes())).toThrow(message);
});

describe.each([
  ['plain', moduleOf()],
  ['compressed', moduleOf({ '.debug_info': compressed(soundUnit()) })],
])('a module with %s DWARF', (_, bytes) => {
  test('is refused when it is cut short', () => expectRefusalWhenCut(bytes, 200));
  test('gives answers or a clear error when it is damaged', () =>
    expectAnswersOrRefusal(bytes, 500));
  test('loads the same when its DWARF is damaged', () =>
    expectSameLoadWithDamagedDwarf(bytes, 500));
});

describe('hostile DWARF', () => {
  /** Each has two members of the next, so a search for a type that is not there doubles at each. */
  const unions = Array.from({ length: 100 }, (_, level) => {
    const member = bytesOf(Code.member, '', u32(FIRST_CHILD + 18 * (level + 1)), 0);
    return bytesOf(Code.struct, '', 32, member, member, 0);
  });
  const emptyRange = bytesOf(address(9, 0), address(9, 0));

  test.each<[string, () => Record<string, Section>]>([
    [
      'a type that is its own name',
      () => withInfo(unitOf(Code.typedef, u32(FIRST_CHILD), variableOf(FIRST_CHILD))),
    ],
    [
      'an array of itself',
      () => withInfo(unitOf(Code.array, u32(FIRST_CHILD), 0, variableOf(FIRST_CHILD))),
    ],
    [
      'unions of unions',
      () => withInfo(unitOf(...unions, Code.struct, '', 32, 0, variableOf(FIRST_CHILD))),
    ],
    [
      'scopes within scopes',
      () => withInfo(unitOf(repeated(bytesOf(Code.struct, '', 1), 100_000))),
    ],
    [
      'millions of entries',
      () => ({ '.debug_info': compressed(unitOf(repeated(bytesOf(Code.range, 0), 10e6))) }),
    ],
    ['millions of units', () => withInfo(repeated(withLength(record([2, 4], [5, 0])), 1e6))],
    [
      'a section that claims a terabyte',
      () => ({ '.debug_info': compressed(soundUnit(), { size: 2 ** 40 }) }),
    ],
    [
      'a section that inflates beyond its size',
      () => ({ '.debug_info': compressed(Buffer.alloc(1 << 20), { size: 9 }) }),
    ],
    [
      'a compression that Node cannot read',
      () => ({ '.debug_info': compressed(soundUnit(), { type: 2 }) }),
    ],
    ['abbreviations without end', () => ({ '.debug_abbrev': compressed(Buffer.alloc(20e6, 1)) })],
    ['millions of lines', () => ({ '.debug_line': compressed(linesOf(Buffer.alloc(20e6, 40))) })],
    [
      'thousands of scopes that share one long list of ranges',
      () => ({
        '.debug_ranges': {
          data: bytesOf(
            Buffer.alloc(8),
            address(TEXT, 8),
            repeated(emptyRange, 50_000),
            Buffer.alloc(16),
          ),
        },
        ...withInfo(unitOf(repeated(bytesOf(Code.inlined, '', u32(16), 1, 1, 0), 50_000))),
      }),
    ],
  ])('costs only names and lines: %s', (_, changes) => {
    const file = new ModuleFile(moduleOf(changes()));
    for (let count = 0; count < 100; count++) {
      expect({ frames: file.framesAt(CALL), lock: file.variableAt(LOCK, ['mutex']) }).toEqual(
        WITHOUT_DWARF,
      );
    }
    expect(file.withoutDebugInfo().length).toBeLessThan(2000);
  });

  test('in one unit spares the others', () => {
    const broken = unitOf(99);
    expect(answersOf(moduleOf(withInfo(bytesOf(broken, soundUnit(), u32(1 << 30)))))).toEqual(
      WITH_DWARF,
    );
  });
});

test('looks up many places among many symbols, whose names have no end', () => {
  const count = 50_000;
  const symbols = repeated(symbol(1, 2, TEXT, 0, 8), count);
  for (let index = 0; index < count; index++) symbols.writeUInt32LE(8 * index, 24 * index + 8);
  const file = new ModuleFile(
    moduleOf({
      '.symtab': { type: 2, link: 4, data: symbols },
      '.strtab': { data: Buffer.alloc(1 << 20, 'x') },
    }),
  );
  const found = Array.from({ length: count }, (_, index) =>
    file.symbolAt({ section: TEXT, offset: 8 * index + 3 }),
  );
  expect(found.every((it) => it?.offset === 3 && it.name.length === 512)).toBe(true);
});
