import type { ModinfoEntry } from '../../modinfo.js';
import { ByteReader, damaged } from './byte-reader.js';
import { DebugInfo } from './debug-info.js';
import type { Frame } from './dwarf-frames.js';
import {
  ElfFile,
  SectionFlag,
  SectionType,
  SHN_UNDEF,
  SymbolType,
  type ElfSymbol,
} from './elf-file.js';
import type { Place } from './place.js';
import { stripDebugInfo } from './strip-debug-info.js';

export type { Frame, Place };

const R_RISCV_CALL = 18;
const R_RISCV_CALL_PLT = 19;
/** A call relocation covers an `auipc` and the `jalr` after it. */
const AUIPC_BYTES = 4;
const JALR_RD_MASK = 0x1f << 7;

export interface ModuleSection {
  readonly index: number;
  readonly name: string;
  readonly size: number;
  /** Whether the kernel loads it into memory. */
  readonly allocated: boolean;
  readonly executable: boolean;
  readonly writable: boolean;
}

/** A call from the module to a function of the kernel or of another module. */
export interface ExternalCall {
  readonly symbol: string;
  /** The `jalr`. */
  readonly at: Place;
  /** Whether it is a jump, after which the function returns to the caller's caller. */
  readonly tail: boolean;
}

/**
 * A RISC-V `.ko` file. The constructor reads only the section table and `.modinfo`, so it or any
 * method may throw a `UserError` for a damaged file.
 */
export class ModuleFile {
  /** The name that `lsmod` shows. */
  readonly name: string;
  readonly vermagic: string;
  /** The entries of `.modinfo` in the file's order. A key such as `parm` or `alias` may repeat. */
  readonly modinfo: readonly ModinfoEntry[];
  /** Each is at its own index. */
  readonly sections: readonly ModuleSection[];

  private readonly elf: ElfFile;
  private definitions?: ElfSymbol[];
  private debug?: DebugInfo;

  constructor(bytes: Uint8Array) {
    this.elf = new ElfFile(bytes);
    this.sections = this.elf.sections.map(({ index, name, size, flags }) => ({
      index,
      name,
      size,
      allocated: (flags & SectionFlag.alloc) !== 0,
      executable: (flags & SectionFlag.execute) !== 0,
      writable: (flags & SectionFlag.write) !== 0,
    }));

    this.modinfo = new TextDecoder()
      .decode(this.elf.sectionNamed('.modinfo')?.data)
      .split('\0')
      .filter((text) => text.includes('='))
      .map((text) => [text.slice(0, text.indexOf('=')), text.slice(text.indexOf('=') + 1)]);
    const field = (key: string): string => {
      const value = this.info(key);
      if (value === undefined) throw damaged(`it has no ${key} in .modinfo, as a .ko file has`);
      return value;
    };
    this.name = field('name');
    this.vermagic = field('vermagic');
  }

  /** The first value of a key in `.modinfo`, such as `license`. */
  info(key: string): string | undefined {
    return this.modinfo.find(([name]) => name === key)?.[1];
  }

  externalCalls(): ExternalCall[] {
    const { elf } = this;
    const calls: ExternalCall[] = [];
    for (const table of elf.sections) {
      if (table.type !== SectionType.relocations) continue;
      const code = elf.section(table.info);
      if (!(code.flags & SectionFlag.execute)) continue;
      for (const relocation of elf.relocations(table)) {
        if (relocation.type !== R_RISCV_CALL && relocation.type !== R_RISCV_CALL_PLT) continue;
        const symbol = elf.symbol(relocation.symbol);
        if (symbol.section !== SHN_UNDEF) continue;
        const at = { section: code.index, offset: relocation.offset + AUIPC_BYTES };
        const jalr = new ByteReader(code.data, code.name, at.offset).unsigned(4);
        calls.push({ symbol: elf.nameOf(symbol), at, tail: (jalr & JALR_RD_MASK) === 0 });
      }
    }
    return calls;
  }

  /** The function or object that holds a place, and how far into it the place is. */
  symbolAt({ section, offset }: Place): { name: string; offset: number } | undefined {
    const { elf } = this;
    this.definitions ??= Array.from({ length: elf.symbolCount }, (_, i) => elf.symbol(i)).filter(
      (symbol) =>
        (symbol.type === SymbolType.function || symbol.type === SymbolType.object) &&
        !elf.isLabel(symbol),
    );
    // Local symbols come first, so a function's own name wins over the alias `init_module`.
    const symbol = this.definitions.find(
      (it) => it.section === section && it.value <= offset && offset < it.value + it.size,
    );
    return symbol && { name: elf.nameOf(symbol), offset: offset - symbol.value };
  }

  /** The source of the code at a place, innermost inlined frame first. Empty if it is not known. */
  framesAt(place: Place): Frame[] {
    return this.debugInfo.framesAt(place);
  }

  /**
   * The source name of the static data at a place, down to the member or element that has one of
   * the named types: `slots[2].lock` for `['mutex']`. Where the debug information shows none, it
   * is the symbol and any offset, such as `state+0x18`.
   */
  variableAt(place: Place, typeNames: readonly string[]): string | undefined {
    const name = this.debugInfo.variableAt(place, typeNames);
    if (name !== undefined) return name;
    const symbol = this.symbolAt(place);
    if (!symbol) return undefined;
    // GCC numbers the static variables of functions: `lock.3`.
    const variable = symbol.name.replace(/\.\d+$/, '');
    return symbol.offset === 0 ? variable : `${variable}+0x${symbol.offset.toString(16)}`;
  }

  /** The module to hand to the kernel: the same section indices, but empty debug sections. */
  withoutDebugInfo(): Uint8Array {
    return stripDebugInfo(this.elf);
  }

  private get debugInfo(): DebugInfo {
    return (this.debug ??= new DebugInfo(this.elf));
  }
}
