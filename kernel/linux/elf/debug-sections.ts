import { inflateSync } from 'node:zlib';
import { ByteReader, damaged } from './byte-reader.js';
import { SectionFlag, SectionType, type ElfFile, type ElfSection } from './elf-file.js';
import { debugAddress } from './place.js';

const ELFCOMPRESS_ZLIB = 1;
const COMPRESSION_HEADER_BYTES = 24;
const MAX_INFLATED_BYTES = 256 << 20;

/** The new content is `old * keep + (symbol + addend) * sign`. */
type Operation = readonly [keep: 0 | 1, sign: 1 | -1];
const SET: Operation = [0, 1];
const ADD: Operation = [1, 1];
const SUB: Operation = [1, -1];

/** The relocations of RISC-V's psABI that occur in debug sections, with their widths in bits. */
const RELOCATIONS: Record<number, readonly [Operation, number | 'uleb128']> = {
  1: [SET, 32], // R_RISCV_32
  2: [SET, 64], // R_RISCV_64
  33: [ADD, 8],
  34: [ADD, 16],
  35: [ADD, 32],
  36: [ADD, 64],
  37: [SUB, 8],
  38: [SUB, 16],
  39: [SUB, 32],
  40: [SUB, 64],
  52: [SUB, 6],
  53: [SET, 6],
  54: [SET, 8],
  55: [SET, 16],
  56: [SET, 32],
  60: [SET, 'uleb128'],
  61: [SUB, 'uleb128'],
};

/** Writes the low `bits` bits of each of the bytes from `start` to `end`, lowest digit first. */
function store(data: Uint8Array, start: number, end: number, bits: number, value: number): void {
  const mask = (1 << bits) - 1;
  for (let at = start; at < end; at++) {
    data[at] = (data[at]! & ~mask) | (value & mask);
    value = Math.floor(value / (mask + 1));
  }
}

function relocate(elf: ElfFile, table: ElfSection, data: Uint8Array): void {
  const reader = new ByteReader(data, elf.section(table.info).name);
  for (const { offset, type, symbol, addend } of elf.relocations(table)) {
    const relocation = RELOCATIONS[type];
    if (!relocation) continue;
    const [[keep, sign], width] = relocation;
    const { section, value } = elf.symbol(symbol);
    const loaded = (elf.sections[section]?.flags ?? 0) & SectionFlag.alloc;
    const target = (loaded ? debugAddress({ section, offset: value }) : value) + addend;

    reader.offset = offset;
    let old: number;
    if (width === 'uleb128') old = reader.uleb128();
    else old = width === 64 ? reader.i64() : reader.unsigned(Math.ceil(width / 8));
    const bitsPerByte = width === 'uleb128' ? 7 : Math.min(width, 8);
    store(data, offset, reader.offset, bitsPerByte, old * keep + target * sign);
  }
}

/** A copy of the content. Empty if it is compressed with zstd, which Node 20 cannot read. */
function contentOf({ name, flags, data }: ElfSection): Uint8Array {
  if (!(flags & SectionFlag.compressed)) return new Uint8Array(data);
  if (new ByteReader(data, name).unsigned(4) !== ELFCOMPRESS_ZLIB) return new Uint8Array();
  try {
    const stream = data.subarray(COMPRESSION_HEADER_BYTES);
    return inflateSync(stream, { maxOutputLength: MAX_INFLATED_BYTES });
  } catch {
    throw damaged(`${name} does not decompress`);
  }
}

/** A module's DWARF sections, each relocated when it is first read. */
export class DebugSections {
  private readonly relocated = new Map<string, Uint8Array>();

  constructor(private readonly elf: ElfFile) {}

  /** A missing section reads as an empty one. */
  reader(name: string, offset = 0): ByteReader {
    let data = this.relocated.get(name);
    if (!data) this.relocated.set(name, (data = this.load(name)));
    return new ByteReader(data, name, offset);
  }

  private load(name: string): Uint8Array {
    const section = this.elf.sectionNamed(name);
    if (!section) return new Uint8Array();
    const data = contentOf(section);
    for (const table of this.elf.sections) {
      const applies = table.type === SectionType.relocations && table.info === section.index;
      if (applies && data.length > 0) relocate(this.elf, table, data);
    }
    return data;
  }
}
