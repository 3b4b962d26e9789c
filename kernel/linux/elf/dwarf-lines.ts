import path from 'node:path';
import { type Budget, OBJECT_BYTES } from './budget.js';
import { type ByteReader, damaged } from './byte-reader.js';
import { ADDRESS_BYTES, Attribute, OFFSET_BYTES } from './dwarf-codes.js';
import { readForm } from './dwarf-forms.js';
import type { DwarfUnit } from './dwarf-unit.js';

/** DW_LNS_*, DW_LNE_* and DW_LNCT_*. */
const Opcode = {
  extended: 0,
  copy: 1,
  advancePc: 2,
  advanceLine: 3,
  setFile: 4,
  constAddPc: 8,
  fixedAdvancePc: 9,
} as const;
const Extended = { endSequence: 1, setAddress: 2 } as const;
const Content = { path: 1, directoryIndex: 2 } as const;

const ROWS_PER_STEP = 4;

interface PathEntry {
  name: string;
  folder: number;
}

/** The code from `start` up to `end` comes from one line. */
interface LineRow {
  readonly start: number;
  readonly end: number;
  readonly file: number;
  readonly line: number;
}

interface Encoding {
  readonly instructionBytes: number;
  readonly lineBase: number;
  readonly lineRange: number;
  readonly opcodeBase: number;
  readonly operandCounts: Uint8Array;
}

function readVersion5Paths(reader: ByteReader, unit: DwarfUnit): PathEntry[] {
  const fields = Array.from({ length: reader.u8() }, () => ({
    content: reader.uleb128(),
    form: reader.uleb128(),
  }));
  const entries: PathEntry[] = [];
  for (let count = reader.uleb128(); count > 0; count--) {
    const start = reader.offset;
    const entry = { name: '', folder: 0 };
    for (const { content, form } of fields) {
      const value = readForm(reader, form);
      if (content === Content.path) entry.name = unit.stringOf(value) ?? '';
      if (content === Content.directoryIndex) entry.folder = Number(value.raw);
    }
    if (reader.offset === start) throw damaged('.debug_line lists files without names');
    unit.budget.keep(OBJECT_BYTES + 2 * entry.name.length);
    entries.push(entry);
  }
  return entries;
}

/** Version 4 counts from 1. Folder 0 is the one that the compiler ran in. */
function readVersion4Paths(
  reader: ByteReader,
  list: 'folders' | 'files',
  budget: Budget,
): PathEntry[] {
  const entries = [{ name: '', folder: 0 }];
  for (let name; (name = reader.string()) !== '';) {
    // A file has a folder, a time and a size.
    const [folder = 0] = Array.from({ length: list === 'files' ? 3 : 0 }, () => reader.uleb128());
    budget.keep(2 * (OBJECT_BYTES + name.length));
    entries.push({ name, folder });
  }
  return entries;
}

function runProgram(reader: ByteReader, encoding: Encoding, budget: Budget): LineRow[] {
  const { instructionBytes, lineBase, lineRange, opcodeBase, operandCounts } = encoding;
  const rows: LineRow[] = [];
  let [address, file, line] = [0, 1, 1];
  let open: Omit<LineRow, 'end'> | undefined;
  const emit = (): void => {
    if (open && open.start < address) {
      budget.keep(2 * OBJECT_BYTES);
      rows.push({ start: open.start, end: address, file: open.file, line: open.line });
    }
    open = { start: address, file, line };
  };
  const advance = (special: number): void => {
    address += Math.floor((special - opcodeBase) / lineRange) * instructionBytes;
  };

  while (!reader.atEnd) {
    const opcode = reader.u8();
    if (opcode >= opcodeBase) {
      advance(opcode);
      line += lineBase + ((opcode - opcodeBase) % lineRange);
      emit();
    } else if (opcode === Opcode.extended) {
      const operands = reader.part(reader.uleb128());
      const extended = operands.u8();
      if (extended === Extended.setAddress) address = operands.unsigned(ADDRESS_BYTES);
      if (extended === Extended.endSequence) {
        emit();
        [address, file, line, open] = [0, 1, 1, undefined];
      }
    } else if (opcode === Opcode.copy) emit();
    else if (opcode === Opcode.advancePc) address += reader.uleb128() * instructionBytes;
    else if (opcode === Opcode.advanceLine) line += reader.sleb128();
    else if (opcode === Opcode.setFile) file = reader.uleb128();
    else if (opcode === Opcode.constAddPc) advance(255);
    else if (opcode === Opcode.fixedAdvancePc) address += reader.unsigned(2);
    else for (let count = operandCounts[opcode - 1]!; count > 0; count--) reader.uleb128();
  }
  return rows;
}

/** Which source line each instruction of a unit comes from. */
export class LineTable {
  private readonly folders: readonly PathEntry[] = [];
  private readonly files: readonly PathEntry[] = [];
  private readonly rows: readonly LineRow[] = [];

  constructor(private readonly unit: DwarfUnit) {
    const offset = unit.root.number(Attribute.stmtList);
    if (offset === undefined) return;
    const section = unit.sections.reader('.debug_line', offset);
    const program = section.part(section.unsigned(OFFSET_BYTES));
    const version = program.unsigned(2);
    if (version >= 5) program.skip(2); // address_size, segment_selector_size
    const header = program.part(program.unsigned(OFFSET_BYTES));

    const instructionBytes = header.u8();
    header.skip(version >= 4 ? 2 : 1); // maximum_operations_per_instruction, default_is_stmt
    const lineBase = (header.u8() << 24) >> 24;
    const [lineRange, opcodeBase] = [header.u8(), header.u8()];
    if (lineRange === 0) throw damaged('.debug_line has a line range of 0');
    const operandCounts = header.bytes(opcodeBase - 1);

    const readPaths = (list: 'folders' | 'files'): PathEntry[] =>
      version >= 5 ? readVersion5Paths(header, unit) : readVersion4Paths(header, list, unit.budget);
    this.folders = readPaths('folders');
    this.files = readPaths('files');
    const encoding = { instructionBytes, lineBase, lineRange, opcodeBase, operandCounts };
    this.rows = runProgram(program, encoding, unit.budget);
  }

  rowAt(address: number): LineRow | undefined {
    this.unit.budget.step(this.rows.length / ROWS_PER_STEP);
    return this.rows.find(({ start, end }) => start <= address && address < end);
  }

  /** The normalised path of a file, which is absolute if the compiler's folder is. */
  path(index: number): string {
    const file = this.files[index];
    if (!file) throw damaged('its debug information refers to a file that it does not list');
    const parts = [
      this.unit.root.string(Attribute.compDir) ?? '',
      this.folders[file.folder]?.name ?? '',
      file.name,
    ];
    this.unit.budget.step(parts.join().length);
    const lastAbsolute = parts.findLastIndex((part) => part.startsWith('/'));
    return path.posix.join(...parts.slice(Math.max(lastAbsolute, 0)));
  }
}
