import { type Budget, OBJECT_BYTES } from './budget.js';
import { type ByteReader, damaged } from './byte-reader.js';
import type { DebugSections } from './debug-sections.js';
import { ADDRESS_BYTES, Attribute, Form, OFFSET_BYTES } from './dwarf-codes.js';
import { DwarfEntry } from './dwarf-entry.js';
import { readForm, type FormValue } from './dwarf-forms.js';

const DW_UT_COMPILE = 1;
/** What an entry or an abbreviation takes, with its empty map. */
const ENTRY_BYTES = 5 * OBJECT_BYTES;
const MAX_UNITS = 2048;

interface Abbreviation {
  readonly tag: number;
  readonly hasChildren: boolean;
  readonly fields: readonly { attribute: number; form: number; constant?: FormValue }[];
}

function readAbbreviations(reader: ByteReader, budget: Budget): Map<number, Abbreviation> {
  const abbreviations = new Map<number, Abbreviation>();
  for (let code; (code = reader.uleb128()) !== 0;) {
    budget.keep(ENTRY_BYTES);
    const tag = reader.uleb128();
    const hasChildren = reader.u8() !== 0;
    const fields = [];
    for (;;) {
      const attribute = reader.uleb128();
      const form = reader.uleb128();
      if (attribute === 0) break;
      const constant = form === Form.implicitConst ? readForm(reader, Form.sdata) : undefined;
      budget.keep(2 * OBJECT_BYTES);
      fields.push({ attribute, form, constant });
    }
    abbreviations.set(code, { tag, hasChildren, fields });
  }
  return abbreviations;
}

interface UnitHeader {
  readonly version: number;
  /** Offsets in `.debug_info`. */
  readonly start: number;
  readonly firstEntry: number;
  readonly end: number;
  /** The offset in `.debug_abbrev`. */
  readonly abbreviations: number;
}

/** The debug information of one source file. Entries are parsed when they are first asked for. */
export class DwarfUnit {
  readonly version: number;
  readonly start: number;
  readonly budget: Budget;
  private abbreviations?: Map<number, Abbreviation>;
  private readonly entries = new Map<number, DwarfEntry>();

  constructor(
    readonly sections: DebugSections,
    private readonly header: UnitHeader,
  ) {
    this.version = header.version;
    this.start = header.start;
    this.budget = sections.budget;
  }

  get root(): DwarfEntry {
    const root = this.entryAt(this.header.firstEntry);
    if (!root) throw damaged('.debug_info has an empty unit');
    return root;
  }

  /** Undefined for the zero that ends a list of children. */
  entryAt(offset: number): DwarfEntry | undefined {
    this.budget.step(1);
    const known = this.entries.get(offset);
    if (known) return known;
    if (offset >= this.header.end) throw damaged('.debug_info points outside a unit');

    const reader = this.sections.reader('.debug_info', offset);
    const code = reader.uleb128();
    if (code === 0) return undefined;
    this.abbreviations ??= readAbbreviations(
      this.sections.reader('.debug_abbrev', this.header.abbreviations),
      this.budget,
    );
    const abbreviation = this.abbreviations.get(code);
    if (!abbreviation) throw damaged('.debug_info uses an abbreviation that does not exist');

    const { tag, hasChildren, fields } = abbreviation;
    this.budget.keep(ENTRY_BYTES + fields.length * 2 * OBJECT_BYTES);
    const attributes = new Map<number, FormValue>();
    for (const { attribute, form, constant } of fields) {
      const value = constant ?? readForm(reader, form);
      if (typeof value.raw === 'string') this.budget.keep(2 * value.raw.length);
      attributes.set(attribute, value);
    }
    const entry = new DwarfEntry(this, tag, attributes, hasChildren, reader.offset);
    this.entries.set(offset, entry);
    return entry;
  }

  stringOf({ kind, raw }: FormValue): string | undefined {
    if (typeof raw !== 'number') return typeof raw === 'string' ? raw : undefined;
    if (kind === 'line-string-offset') return this.sections.reader('.debug_line_str', raw).string();
    if (kind === 'string-offset') return this.sections.reader('.debug_str', raw).string();
    if (kind !== 'string-index') return undefined;
    const offset = this.indexed('.debug_str_offsets', Attribute.strOffsetsBase, raw, OFFSET_BYTES);
    return this.sections.reader('.debug_str', offset).string();
  }

  indexedAddress(index: number): number {
    return this.indexed('.debug_addr', Attribute.addrBase, index, ADDRESS_BYTES);
  }

  /** The offset of a list in `.debug_rnglists`. */
  indexedRangeList(index: number): number {
    const base = Attribute.rnglistsBase;
    return this.base(base) + this.indexed('.debug_rnglists', base, index, OFFSET_BYTES);
  }

  private base(attribute: number): number {
    return Number(this.root.attributes.get(attribute)?.raw);
  }

  private indexed(section: string, base: number, index: number, size: number): number {
    return this.sections.reader(section, this.base(base) + index * size).unsigned(size);
  }
}

/** The compilation units in DWARF 4 or 5. Others are passed over, as if they were not there. */
export function* readUnits(sections: DebugSections): Generator<DwarfUnit> {
  const reader = sections.reader('.debug_info');
  for (let count = 0; count < MAX_UNITS && !reader.atEnd; count++) {
    const start = reader.offset;
    const length = reader.unsigned(OFFSET_BYTES);
    const afterLength = reader.skip(length);
    const header = sections.reader('.debug_info', afterLength);
    const version = header.unsigned(2);
    if (version === 5 ? header.u8() !== DW_UT_COMPILE : version !== 4) continue;
    // The size of an address comes before the offset in version 5, and after it in version 4.
    if (version === 5) header.skip(1);
    const abbreviations = header.unsigned(OFFSET_BYTES);
    if (version === 4) header.skip(1);
    const [firstEntry, end] = [header.offset, reader.offset];
    yield new DwarfUnit(sections, { version, start, firstEntry, end, abbreviations });
  }
}
