import { damaged } from './byte-reader.js';
import { ADDRESS_BYTES, Attribute } from './dwarf-codes.js';
import type { DwarfEntry } from './dwarf-entry.js';
import type { DwarfUnit } from './dwarf-unit.js';

type Range = readonly [start: number, end: number];

/** DW_RLE_*, the kinds of entry in `.debug_rnglists`. */
const RangeEntry = {
  endOfList: 0,
  baseAddressx: 1,
  startxEndx: 2,
  startxLength: 3,
  offsetPair: 4,
  baseAddress: 5,
  startEnd: 6,
  startLength: 7,
} as const;

function* version4Ranges(unit: DwarfUnit, offset: number, base: number): Generator<Range> {
  const reader = unit.sections.reader('.debug_ranges', offset);
  for (;;) {
    const [start, end] = [reader.i64(), reader.i64()];
    if (start === 0 && end === 0) return;
    if (start === -1) base = end;
    else yield [base + start, base + end];
  }
}

function* version5Ranges(unit: DwarfUnit, offset: number, base: number): Generator<Range> {
  const reader = unit.sections.reader('.debug_rnglists', offset);
  const address = (): number => reader.unsigned(ADDRESS_BYTES);
  const indexed = (): number => unit.indexedAddress(reader.uleb128());
  const withLength = (start: number): Range => [start, start + reader.uleb128()];
  for (let kind; (kind = reader.u8()) !== RangeEntry.endOfList;) {
    if (kind === RangeEntry.baseAddressx) base = indexed();
    else if (kind === RangeEntry.baseAddress) base = address();
    else if (kind === RangeEntry.startxEndx) yield [indexed(), indexed()];
    else if (kind === RangeEntry.startEnd) yield [address(), address()];
    else if (kind === RangeEntry.startxLength) yield withLength(indexed());
    else if (kind === RangeEntry.startLength) yield withLength(address());
    else if (kind === RangeEntry.offsetPair)
      yield [base + reader.uleb128(), base + reader.uleb128()];
    else throw damaged('.debug_rnglists holds an unknown entry');
  }
}

function rangesOf(entry: DwarfEntry): Iterable<Range> {
  const { unit, attributes } = entry;
  const list = entry.number(Attribute.ranges);
  if (list !== undefined) {
    const base = unit.root.number(Attribute.lowPc) ?? 0;
    if (unit.version === 4) return version4Ranges(unit, list, base);
    const isIndex = attributes.get(Attribute.ranges)?.kind === 'range-list-index';
    return version5Ranges(unit, isIndex ? unit.indexedRangeList(list) : list, base);
  }
  const [low, high] = [entry.number(Attribute.lowPc), entry.number(Attribute.highPc)];
  if (low === undefined || high === undefined) return [];
  const isLength = attributes.get(Attribute.highPc)?.kind === 'immediate';
  return [[low, isLength ? low + high : high]];
}

/** Whether the code of a unit, a function or a scope includes the address. */
export function covers(entry: DwarfEntry, address: number): boolean {
  for (const [start, end] of rangesOf(entry)) if (start <= address && address < end) return true;
  return false;
}
