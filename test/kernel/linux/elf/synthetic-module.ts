/** Writes small modules with DWARF 4, so that tests of the readers need no compiler. */

/** Little-endian fields, each a size in bytes and a value. */
export function record(...fields: [size: number, value: number][]): Buffer {
  const digits = ([size, value]: [number, number]) =>
    Array.from({ length: size }, (_, i) => Number((BigInt(value) >> BigInt(8 * i)) & 255n));
  return Buffer.from(fields.flatMap(digits));
}

type Piece = number | string | Uint8Array;

/** A number is one byte, and a string gets its closing NUL. */
export const bytesOf = (...pieces: Piece[]) =>
  Buffer.concat(
    pieces.map((piece) =>
      typeof piece === 'number'
        ? Buffer.of(piece)
        : typeof piece === 'string'
          ? Buffer.from(`${piece}\0`)
          : piece,
    ),
  );

export const repeated = (piece: Buffer, count: number) => Buffer.alloc(piece.length * count, piece);
export const u32 = (value: number) => record([4, value]);
export const withLength = (content: Buffer) => bytesOf(u32(content.length), content);

export interface Section {
  readonly type?: number;
  readonly flags?: number;
  readonly link?: number;
  readonly info?: number;
  readonly data: Buffer;
}

/** A relocatable file for RV64. Its sections count from 1, and their names come last. */
export function elfOf(given: Record<string, Section>): Buffer {
  const names = bytesOf('', ...Object.keys(given), '.shstrtab');
  const sections = Object.entries<Section>({
    '': { type: 0, data: Buffer.alloc(0) },
    ...given,
    '.shstrtab': { type: 3, data: names },
  });
  let [end, nameEnd] = [64, 0];
  const headers = sections.map(([name, { type = 1, flags = 0, link = 0, info = 0, data }]) => {
    const offset = (end += data.length) - data.length;
    const nameOffset = (nameEnd += name.length + 1) - name.length - 1;
    return record(
      [4, nameOffset],
      [4, type],
      [16, flags],
      [8, offset],
      [8, data.length],
      [4, link],
      [20, info],
    );
  });
  const identity = record([4, 0x464c457f], [1, 2], [11, 1], [2, 1], [22, 243]);
  const header = record([20, end], [2, sections.length], [2, sections.length - 1]);
  return Buffer.concat([identity, header, ...sections.map(([, { data }]) => data), ...headers]);
}

export const [TEXT, DATA] = [1, 2];
export const address = (section: number, offset: number) => record([4, offset], [4, section]);
export const relocation = (offset: number, type: number, symbol: number, addend = 0) =>
  record([8, offset], [4, type], [4, symbol], [8, addend]);
export const symbol = (name: number, type: number, section: number, value: number, size: number) =>
  record([4, name], [2, type], [2, section], [8, value], [8, size]);

/** The codes of `ABBREVIATIONS`. */
export const Code = {
  unit: 1,
  function: 2,
  inlined: 3,
  variable: 4,
  struct: 5,
  member: 6,
  array: 7,
  range: 8,
  typedef: 9,
};

// prettier-ignore
const ABBREVIATIONS = bytesOf(
  Code.unit, 0x11, 1, /* stmt_list */ 0x10, 0x17, /* ranges */ 0x55, 0x17, 0, 0,
  Code.function, 0x2e, 1, /* name */ 0x03, 0x0e, /* low_pc */ 0x11, 0x01, /* high_pc */ 0x12, 0x0b, 0, 0,
  Code.inlined, 0x1d, 1, 0x03, 0x08, /* ranges */ 0x55, 0x17, /* call_file */ 0x58, 0x0b, /* call_line */ 0x59, 0x0b, 0, 0,
  Code.variable, 0x34, 0, 0x03, 0x08, /* type */ 0x49, 0x13, /* location */ 0x02, 0x18, 0, 0,
  Code.struct, 0x13, 1, 0x03, 0x08, /* byte_size */ 0x0b, 0x0b, 0, 0,
  Code.member, 0x0d, 0, 0x03, 0x08, 0x49, 0x13, /* data_member_location */ 0x38, 0x0b, 0, 0,
  Code.array, 0x01, 1, 0x49, 0x13, 0, 0,
  Code.range, 0x21, 0, /* count */ 0x37, 0x0b, 0, 0,
  Code.typedef, 0x16, 0, 0x49, 0x13, 0, 0,
  0,
);

/** Where the first child of a unit's root lies. */
export const FIRST_CHILD = 20;

export const unitOf = (...children: Piece[]) =>
  withLength(bytesOf(record([2, 4], [4, 0], [1, 8]), Code.unit, u32(0), u32(0), ...children, 0));

/** `slots`, at the start of `.data`. */
export const variableOf = (type: number) =>
  bytesOf(Code.variable, 'slots', u32(type), 9, 3, address(DATA, 0));

/** `struct slot { …; struct mutex lock; } slots[2]`, and `probe`, into which `take` is inlined. */
export function soundUnit(): Buffer {
  const mutex = bytesOf(Code.struct, 'mutex', 8, 0);
  const slot = bytesOf(Code.struct, 'slot', 16, Code.member, 'lock', u32(FIRST_CHILD), 8, 0);
  const array = bytesOf(Code.array, u32(FIRST_CHILD + mutex.length), Code.range, 2, 0);
  const variable = variableOf(FIRST_CHILD + mutex.length + slot.length);
  const probe = bytesOf(
    Code.function,
    u32(0),
    address(TEXT, 0),
    8,
    Code.inlined,
    'take',
    u32(0),
    1,
    30,
    0,
    0,
  );
  return unitOf(mutex, slot, array, variable, probe);
}

export function linesOf(program: Buffer): Buffer {
  const encoding = bytesOf(1, 1, 1, 0xfb, 14, 13, Buffer.of(0, 1, 1, 1, 1, 0, 0, 0, 1, 0, 0, 1));
  const header = bytesOf(encoding, 'src', 0, 'tiny.c', 1, 0, 0, 0);
  return withLength(
    bytesOf(record([2, 4]), withLength(header), 0, 9, 2, address(TEXT, 0), program),
  );
}

/** A module whose one function calls `mutex_lock` from line 7. `changes` replace or add sections. */
export function moduleOf(changes: Record<string, Section | undefined> = {}): Buffer {
  const symbols = [
    symbol(0, 0, 0, 0, 0),
    symbol(1, 2, TEXT, 0, 8),
    symbol(7, 1, DATA, 0, 32),
    symbol(13, 0, 0, 0, 0),
  ];
  const sections = {
    '.text': { flags: 6, data: record([4, 0x97], [4, 0x80e7]) },
    '.data': { flags: 3, data: Buffer.alloc(32) },
    '.symtab': { type: 2, link: 4, info: 3, data: Buffer.concat(symbols) },
    '.strtab': { type: 3, data: bytesOf('', 'probe', 'slots', 'mutex_lock') },
    '.rela.text': { type: 4, info: TEXT, data: relocation(0, 19, 3) },
    '.modinfo': {
      flags: 2,
      data: bytesOf('alias=a=b', 'name=tiny', '', 'alias=c', 'vermagic=6.8.0 SMP riscv'),
    },
    '.debug_ranges': { data: bytesOf(Buffer.alloc(8), address(TEXT, 8), Buffer.alloc(16)) },
    '.rela.debug_ranges': { type: 4, info: 7, data: relocation(0, 2, 1) },
    '.debug_abbrev': { data: ABBREVIATIONS },
    '.debug_str': { data: bytesOf('probe') },
    '.debug_line': {
      data: linesOf(bytesOf(/* line += 6 */ 3, 6, 1, /* address += 8 */ 2, 8, 0, 1, 1)),
    },
    '.debug_info': { data: soundUnit() },
    ...changes,
  };
  return elfOf(Object.fromEntries(Object.entries(sections).filter(([, section]) => section)));
}
