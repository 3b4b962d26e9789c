import { DriverError } from '../../host/user-error.js';
import { ByteReader, damaged } from './byte-reader.js';
import { checkFileKind } from './file-kind.js';

/** A byte of a module, wherever the kernel loads it. */
export interface Place {
  /** The ELF section index. */
  readonly section: number;
  readonly offset: number;
}

/**
 * The address of a place in the debug information. A module's sections have no addresses until it
 * is loaded, so each gets 4 GiB of its own here.
 */
export function debugAddress({ section, offset }: Place): number {
  return section * 2 ** 32 + offset;
}

/** Sizes of ELF64's records, in bytes. */
export const RecordSize = { header: 64, section: 64, symbol: 24, relocation: 24 } as const;
export const SectionType = { symbols: 2, relocations: 4, noBits: 8 } as const;
export const SectionFlag = { alloc: 2, execute: 4, compressed: 0x800 } as const;
export const SymbolType = { object: 1, function: 2 } as const;
/** The section index of a symbol that the module takes from the kernel. */
export const SHN_UNDEF = 0;

/** Linux's `KSYM_NAME_LEN`. Names may share their bytes, so without a limit they could outgrow the file. */
const MAX_NAME_BYTES = 512;

const utf8 = new TextDecoder();

/** A name that lies outside its table is empty, and one that has no end is cut. */
function nameAt(table: Uint8Array, offset: number): string {
  const bytes = table.subarray(offset, offset + MAX_NAME_BYTES);
  const end = bytes.indexOf(0);
  return utf8.decode(end < 0 ? bytes : bytes.subarray(0, end));
}

export interface ElfSection {
  readonly index: number;
  readonly name: string;
  readonly type: number;
  readonly flags: number;
  /** Whether the kernel loads it into memory. */
  readonly allocated: boolean;
  readonly executable: boolean;
  readonly size: number;
  readonly link: number;
  readonly info: number;
  /** Empty for a section that takes no room in the file, such as `.bss`. */
  readonly data: Uint8Array;
}

export interface ElfSymbol {
  readonly nameOffset: number;
  readonly type: number;
  readonly section: number;
  readonly value: number;
  readonly size: number;
}

interface Relocation {
  readonly offset: number;
  readonly type: number;
  readonly symbol: number;
  readonly addend: number;
}

/** The sections, symbols and relocations of a relocatable ELF64 file for RISC-V. */
export class ElfFile {
  readonly sections: readonly ElfSection[];
  readonly symbolTable: ElfSection;
  /** Where the section headers start in `bytes`. */
  readonly sectionHeaders: number;
  private readonly symbolNames: Uint8Array;

  constructor(readonly bytes: Uint8Array) {
    const field = (offset: number, size: number): number =>
      new ByteReader(bytes, 'the ELF header', offset).unsigned(size);
    checkFileKind(bytes);
    this.sectionHeaders = field(40, 8);
    this.sections = this.readSections(field(60, 2), field(62, 2));
    const symbolTable = this.sections.find(({ type }) => type === SectionType.symbols);
    if (!symbolTable) {
      throw new DriverError(
        'The module has no symbol table, which the kernel needs. ' +
          'Build it again, and strip it only with --strip-debug.',
      );
    }
    this.symbolTable = symbolTable;
    const symbolNames = this.sections[symbolTable.link]?.data;
    if (!symbolNames) throw damaged('it has no symbol names');
    this.symbolNames = symbolNames;
  }

  get symbolCount(): number {
    return Math.floor(this.symbolTable.size / RecordSize.symbol);
  }

  sectionNamed(name: string): ElfSection | undefined {
    return this.sections.find((section) => section.name === name);
  }

  symbol(index: number): ElfSymbol {
    const reader = new ByteReader(this.symbolTable.data, '.symtab', index * RecordSize.symbol);
    return {
      nameOffset: reader.unsigned(4),
      type: reader.unsigned(2) & 0xf,
      section: reader.unsigned(2),
      value: reader.unsigned(8),
      size: reader.unsigned(8),
    };
  }

  nameOf({ nameOffset }: ElfSymbol): string {
    return nameAt(this.symbolNames, nameOffset);
  }

  /** Whether a symbol is one of the assembler's `.L` labels. */
  isLabel({ nameOffset }: ElfSymbol): boolean {
    const names = this.symbolNames;
    return String.fromCharCode(names[nameOffset] ?? 0, names[nameOffset + 1] ?? 0) === '.L';
  }

  /** The entries of a section of type `relocations`, whose `info` is the section they patch. */
  *relocations(table: ElfSection): Generator<Relocation> {
    const reader = new ByteReader(table.data, table.name);
    while (!reader.atEnd) {
      yield {
        offset: reader.unsigned(8),
        type: reader.unsigned(4),
        symbol: reader.unsigned(4),
        addend: reader.i64(),
      };
    }
  }

  private readSections(count: number, namesIndex: number): ElfSection[] {
    const reader = new ByteReader(this.bytes, 'the section table', this.sectionHeaders);
    const headers = Array.from({ length: count }, (_, index) => {
      const nameOffset = reader.unsigned(4);
      const type = reader.unsigned(4);
      const flags = reader.unsigned(8);
      reader.skip(8); // sh_addr
      const offset = reader.unsigned(8);
      const size = reader.unsigned(8);
      const link = reader.unsigned(4);
      const info = reader.unsigned(4);
      reader.skip(16); // sh_addralign, sh_entsize
      const data =
        type === SectionType.noBits
          ? new Uint8Array()
          : new ByteReader(this.bytes, `section ${index}`, offset).bytes(size);
      return { index, nameOffset, type, flags, size, link, info, data };
    });
    // With this, whatever visits each section once takes time in proportion to the file.
    if (headers.reduce((sum, { data }) => sum + data.length, 0) > this.bytes.length) {
      throw damaged('its sections overlap');
    }
    const names = headers[namesIndex]?.data;
    if (!names) throw damaged('it has no section names');
    return headers.map(({ nameOffset, ...header }) => ({
      ...header,
      name: nameAt(names, nameOffset),
      allocated: (header.flags & SectionFlag.alloc) !== 0,
      executable: (header.flags & SectionFlag.execute) !== 0,
    }));
  }
}
