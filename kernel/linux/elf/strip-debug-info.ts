import { damaged } from './byte-reader.js';
import { RecordSize, SectionType, type ElfFile, type ElfSection } from './elf-file.js';

/** Offsets of fields in ELF64's records. */
const E_SHOFF = 40;
const SH_OFFSET = 24;
const SH_SIZE = 32;
const SH_INFO = 44;
const R_SYM = 12;

/** Ends a signed module, whose signature holds only while no byte changes. */
const SIGNATURE_MARK = Buffer.from('~Module signature appended~\n');

const aligned = (offset: number, alignment = 8): number => offset + (-offset & (alignment - 1));

/**
 * The kernel copies each section to its place, so the file need only align their records. But it
 * uses `struct module`, which is aligned to a cache line, where it lies in the file.
 */
const startOf = ({ name }: ElfSection, offset: number): number =>
  aligned(offset, name === '.gnu.linkonce.this_module' ? 64 : 8);

function isDebug({ name, allocated }: ElfSection): boolean {
  return /^(\.rela)?\.z?debug_/.test(name) && !allocated;
}

/**
 * The symbols to keep, in order. RISC-V's assembler leaves thousands of local labels for the debug
 * sections' relocations, and the kernel would walk through each of them several times.
 */
function neededSymbols(elf: ElfFile, tables: readonly ElfSection[]): number[] {
  const used = new Uint8Array(elf.symbolCount);
  for (const table of tables) {
    for (const { symbol } of elf.relocations(table)) {
      if (symbol >= used.length)
        throw damaged(`${table.name} refers to a symbol that does not exist`);
      used[symbol] = 1;
    }
  }
  const debug = elf.sections.map(isDebug);
  const needed: number[] = [];
  for (let index = 0; index < elf.symbolCount; index++) {
    const symbol = elf.symbol(index);
    const isLocal = index > 0 && index < elf.symbolTable.info;
    const isSpare = isLocal && !used[index] && (debug[symbol.section] || elf.isLabel(symbol));
    if (!isSpare) needed.push(index);
  }
  return needed;
}

function renumbered(table: ElfSection, newIndices: Uint32Array): Buffer {
  const data = Buffer.from(table.data);
  for (let at = R_SYM; at < data.length; at += RecordSize.relocation) {
    data.writeUInt32LE(newIndices[data.readUInt32LE(at)]!, at);
  }
  return data;
}

/** The same file with empty debug sections. Every section keeps its index. */
export function stripDebugInfo(elf: ElfFile): Uint8Array {
  const { bytes, sections, sectionHeaders, symbolTable } = elf;
  const isSigned = SIGNATURE_MARK.equals(bytes.subarray(-SIGNATURE_MARK.length));
  if (isSigned || !sections.some(isDebug)) return bytes;

  const isTable = ({ type }: ElfSection): boolean => type === SectionType.relocations;
  const tables = sections.filter((section) => isTable(section) && !isDebug(section));
  const symbols = neededSymbols(elf, tables);
  const newIndices = new Uint32Array(elf.symbolCount);
  const records = new Uint8Array(symbols.length * RecordSize.symbol);
  for (const [index, old] of symbols.entries()) {
    const start = old * RecordSize.symbol;
    newIndices[old] = index;
    records.set(
      symbolTable.data.subarray(start, start + RecordSize.symbol),
      index * RecordSize.symbol,
    );
  }
  const contents = sections.map((section) => {
    if (isDebug(section)) return new Uint8Array();
    if (section === symbolTable) return records;
    return isTable(section) ? renumbered(section, newIndices) : section.data;
  });

  const headers = aligned(
    contents.reduce(
      (end, { length }, index) => startOf(sections[index]!, end) + length,
      +RecordSize.header,
    ),
  );
  const headersLength = sections.length * RecordSize.section;
  const output = Buffer.alloc(headers + headersLength);
  output.set(bytes.subarray(0, RecordSize.header));
  output.writeBigUInt64LE(BigInt(headers), E_SHOFF);
  output.set(bytes.subarray(sectionHeaders, sectionHeaders + headersLength), headers);

  let offset: number = RecordSize.header;
  for (const [index, content] of contents.entries()) {
    const header = headers + index * RecordSize.section;
    offset = startOf(sections[index]!, offset);
    output.set(content, offset);
    if (index > 0) output.writeBigUInt64LE(BigInt(offset), header + SH_OFFSET);
    if (sections[index]!.type !== SectionType.noBits) {
      output.writeBigUInt64LE(BigInt(content.length), header + SH_SIZE);
    }
    offset += content.length;
  }
  const localCount = symbols.filter((index) => index < symbolTable.info).length;
  output.writeUInt32LE(localCount, headers + symbolTable.index * RecordSize.section + SH_INFO);
  return output;
}
