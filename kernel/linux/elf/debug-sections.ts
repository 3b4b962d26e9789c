import { inflateSync } from 'node:zlib';
import type { Budget } from './budget.js';
import { ByteReader, damaged } from './byte-reader.js';
import {
  debugAddress,
  type ElfFile,
  type ElfSection,
  SectionFlag,
  SectionType,
} from './elf-file.js';

const ELFCOMPRESS_ZLIB = 1;
/** `Elf64_Chdr`, and what the older `.zdebug_` sections have in its place: `ZLIB` and a big-endian size. */
const COMPRESSION_HEADER_BYTES = 24;
const GNU_HEADER_BYTES = 12;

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

function relocate(elf: ElfFile, table: ElfSection, data: Uint8Array, name: string): void {
  const reader = new ByteReader(data, name);
  for (const { offset, type, symbol, addend } of elf.relocations(table)) {
    const relocation = RELOCATIONS[type];
    if (!relocation) continue;
    const [[keep, sign], width] = relocation;
    const { section, value } = elf.symbol(symbol);
    const loaded = elf.sections[section]?.allocated;
    const target = (loaded ? debugAddress({ section, offset: value }) : value) + addend;

    reader.offset = offset;
    let old: number;
    if (width === 'uleb128') old = reader.uleb128();
    else old = width === 64 ? reader.i64() : reader.unsigned(Math.ceil(width / 8));
    const bitsPerByte = width === 'uleb128' ? 7 : Math.min(width, 8);
    store(data, offset, reader.offset, bitsPerByte, old * keep + target * sign);
  }
}

/** How a section is compressed, if it is. */
function packingOf({
  name,
  flags,
  data,
}: ElfSection): { type: number; size: number; start: number } | undefined {
  const reader = new ByteReader(data, name);
  if (flags & SectionFlag.compressed) {
    const type = reader.unsigned(4);
    reader.skip(4); // ch_reserved
    return { type, size: reader.unsigned(8), start: COMPRESSION_HEADER_BYTES };
  }
  if (!name.startsWith('.z')) return undefined;
  const size = reader
    .bytes(GNU_HEADER_BYTES)
    .subarray(4)
    .reduce((sum, byte) => sum * 256 + byte);
  return { type: ELFCOMPRESS_ZLIB, size, start: GNU_HEADER_BYTES };
}

/** A copy of the content. Empty if it is compressed with zstd, which Node 20 cannot read. */
function contentOf(section: ElfSection, budget: Budget): Uint8Array {
  const { name, data } = section;
  const packing = packingOf(section);
  if (packing && packing.type !== ELFCOMPRESS_ZLIB) return new Uint8Array();
  // Inflating holds the content twice for a moment.
  budget.keep(packing ? 2 * packing.size : data.length);
  if (!packing) return new Uint8Array(data);
  try {
    return inflateSync(data.subarray(packing.start), { maxOutputLength: packing.size || 1 });
  } catch {
    throw damaged(`${name} does not decompress`);
  }
}

/** A module's DWARF sections, each relocated when it is first read. */
export class DebugSections {
  private readonly relocated = new Map<string, Uint8Array>();

  constructor(
    private readonly elf: ElfFile,
    readonly budget: Budget,
  ) {}

  /** A missing section reads as an empty one. So does a damaged one, after it has thrown once. */
  reader(name: string, offset = 0): ByteReader {
    if (!this.relocated.has(name)) {
      this.relocated.set(name, new Uint8Array());
      this.relocated.set(name, this.load(name));
    }
    return new ByteReader(this.relocated.get(name)!, name, offset, this.budget);
  }

  private load(name: string): Uint8Array {
    const { elf, budget } = this;
    const section = elf.sectionNamed(name) ?? elf.sectionNamed(`.z${name.slice(1)}`);
    if (!section) return new Uint8Array();
    const data = contentOf(section, budget);
    for (const table of elf.sections) {
      const applies = table.type === SectionType.relocations && table.info === section.index;
      if (applies && data.length > 0) relocate(elf, table, data, name);
    }
    return data;
  }
}
