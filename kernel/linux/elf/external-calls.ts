import { ByteReader, damaged } from './byte-reader.js';
import { type ElfFile, type Place, SectionType, SHN_UNDEF } from './elf-file.js';

const R_RISCV_CALL = 18;
const R_RISCV_CALL_PLT = 19;
/** A call relocation covers an `auipc` and the `jalr` after it. */
export const AUIPC_BYTES = 4;
const JALR_RD_MASK = 0x1f << 7;
/** Each may get a hook. A driver of the size that this tool is for has some hundreds. */
const MAX_CALLS = 100_000;

/** A call from the module to a function of the kernel or of another module. */
export interface ExternalCall {
  readonly symbol: string;
  /** The `jalr`. */
  readonly at: Place;
  /** Whether it is a jump, after which the function returns to the caller's caller. */
  readonly tail: boolean;
}

export function findExternalCalls(elf: ElfFile): ExternalCall[] {
  const calls: ExternalCall[] = [];
  for (const table of elf.sections) {
    // The kernel, too, passes over a table for a section that does not exist.
    const code = table.type === SectionType.relocations ? elf.sections[table.info] : undefined;
    if (!code?.executable) continue;
    for (const relocation of elf.relocations(table)) {
      if (relocation.type !== R_RISCV_CALL && relocation.type !== R_RISCV_CALL_PLT) continue;
      const symbol = elf.symbol(relocation.symbol);
      if (symbol.section !== SHN_UNDEF) continue;
      if (calls.length === MAX_CALLS)
        throw damaged(`it calls the kernel from over ${MAX_CALLS} places`);
      const at = { section: code.index, offset: relocation.offset + AUIPC_BYTES };
      const jalr = new ByteReader(code.data, code.name, at.offset).unsigned(4);
      calls.push({ symbol: elf.nameOf(symbol), at, tail: (jalr & JALR_RD_MASK) === 0 });
    }
  }
  return calls;
}
