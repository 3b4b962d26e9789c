import type { ModinfoEntry } from '../../guest/driver.js';
import { isInstrumentation } from '../probes/memory/instrumentation.js';
import { damaged } from './byte-reader.js';
import { DebugInfo } from './debug-info.js';
import type { Frame } from './dwarf-frames.js';
import { ElfFile, type ElfSection, type Place, SymbolType } from './elf-file.js';
import { type ExternalCall, findExternalCalls } from './external-calls.js';
import { notAModule } from './file-kind.js';
import { stripDebugInfo } from './strip-debug-info.js';
import { SymbolIndex } from './symbol-index.js';

export type { ExternalCall, Frame, Place };

/** A function or a variable of the module, and where it starts. */
export interface Definition extends Place {
  readonly name: string;
  readonly size: number;
}

const MAX_MODINFO_BYTES = 1 << 20;
/** It names a file in the guest, and must fit Linux's `MODULE_NAME_LEN`. */
const MODULE_NAME = /^[^/\s\p{Cc}]{1,55}$/u;

function readModinfo(elf: ElfFile): ModinfoEntry[] {
  const data = elf.sectionNamed('.modinfo')?.data ?? new Uint8Array();
  if (data.length > MAX_MODINFO_BYTES) throw damaged('its .modinfo has no end');
  return new TextDecoder()
    .decode(data)
    .split('\0')
    .filter((text) => text.includes('='))
    .map((text) => [text.slice(0, text.indexOf('=')), text.slice(text.indexOf('=') + 1)]);
}

/**
 * A RISC-V `.ko` file, which may be hostile. The constructor and `withoutDebugInfo` throw a
 * `UserError` for one that is unfit. The other methods always answer, since hooks call them in the
 * middle of a run.
 */
export class ModuleFile {
  /** The name that `lsmod` shows. */
  readonly name: string;
  readonly vermagic: string;
  /** The entries of `.modinfo` in the file's order. A key such as `parm` or `alias` may repeat. */
  readonly modinfo: readonly ModinfoEntry[];
  /** Each is at its own index. */
  readonly sections: readonly ElfSection[];
  readonly externalCalls: readonly ExternalCall[];

  private readonly elf: ElfFile;
  private symbols?: SymbolIndex;
  private debug?: DebugInfo;

  constructor(bytes: Uint8Array) {
    this.elf = new ElfFile(bytes);
    this.sections = this.elf.sections;
    this.modinfo = readModinfo(this.elf);
    const [name, vermagic] = [this.info('name'), this.info('vermagic')];
    if (name === undefined || vermagic === undefined) {
      throw notAModule("an object file without a module's name and vermagic, as a .o file is");
    }
    if (!MODULE_NAME.test(name)) throw damaged('its name is none that a module can have');
    this.name = name;
    this.vermagic = vermagic;
    this.externalCalls = findExternalCalls(this.elf);
  }

  /** The first value of a key in `.modinfo`, such as `license`. */
  info(key: string): string | undefined {
    return this.modinfo.find(([name]) => name === key)?.[1];
  }

  /** The function or object that holds a place, and how far into it the place is. */
  symbolAt(place: Place): { name: string; offset: number } | undefined {
    const symbol = (this.symbols ??= new SymbolIndex(this.elf)).at(place);
    return symbol && { name: this.elf.nameOf(symbol), offset: place.offset - symbol.value };
  }

  get functions(): Definition[] {
    return this.definitions(SymbolType.function);
  }

  /** Those of the user and of the kernel's headers. */
  functionStarts(): Place[] {
    return this.functions.filter(({ name }) => !isInstrumentation(name));
  }

  get variables(): Definition[] {
    return this.definitions(SymbolType.object);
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

  private definitions(type: number): Definition[] {
    return (this.symbols ??= new SymbolIndex(this.elf)).ofType(type).map((symbol) => {
      const { section, value, size } = symbol;
      return { name: this.elf.nameOf(symbol), section, offset: value, size };
    });
  }

  private get debugInfo(): DebugInfo {
    return (this.debug ??= new DebugInfo(this.elf));
  }
}
