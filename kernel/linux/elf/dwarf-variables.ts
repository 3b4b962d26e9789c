import { OBJECT_BYTES } from './budget.js';
import { ByteReader } from './byte-reader.js';
import { ADDRESS_BYTES, Attribute, Tag } from './dwarf-codes.js';
import { deeper, type DwarfEntry } from './dwarf-entry.js';
import { isScope } from './dwarf-frames.js';

const DW_OP_ADDR = 0x03;
const DW_OP_ADDRX = 0xa1;
/** What it costs to look at one part of a variable. */
const SEARCH_STEPS = 16;
/** Only damaged types, with thousands of dimensions or levels, make a longer name. */
const MAX_NAME_LENGTH = 1024;

/** Types that only rename or qualify another. */
const ALIASES: ReadonlySet<number> = new Set([
  Tag.typedef,
  Tag.constType,
  Tag.volatileType,
  Tag.restrictType,
  Tag.atomicType,
]);

export interface StaticVariable {
  readonly address: number;
  readonly entry: DwarfEntry;
}

/** The address of a variable whose location is just an address. */
function addressOf({ attributes, unit }: DwarfEntry): number | undefined {
  const location = attributes.get(Attribute.location)?.raw;
  if (!(location instanceof Uint8Array) || location.length === 0) return undefined;
  const reader = new ByteReader(location, 'a location in .debug_info');
  const operation = reader.u8();
  let address: number | undefined;
  if (operation === DW_OP_ADDR) address = reader.unsigned(ADDRESS_BYTES);
  if (operation === DW_OP_ADDRX) address = unit.indexedAddress(reader.uleb128());
  return reader.atEnd ? address : undefined;
}

/** The variables of a unit that have fixed addresses, also those inside functions. */
export function staticVariables(root: DwarfEntry): StaticVariable[] {
  const variables: StaticVariable[] = [];
  // A set visits what is added while it is iterated, and nothing twice.
  const scopes = new Set([root]);
  for (const scope of scopes) {
    for (const entry of scope.children) {
      if (isScope(entry)) scopes.add(entry);
      const address = entry.tag === Tag.variable ? addressOf(entry) : undefined;
      if (address === undefined) continue;
      root.unit.budget.keep(OBJECT_BYTES);
      variables.push({ address, entry });
    }
  }
  return variables;
}

/** An array's length in each dimension. A flexible array member's is infinite. */
function dimensionsOf(array: DwarfEntry): number[] {
  return array.children
    .filter(({ tag }) => tag === Tag.subrangeType)
    .map(
      (range) =>
        range.number(Attribute.count) ?? (range.number(Attribute.upperBound) ?? Infinity) + 1,
    );
}

function sizeOf(type: DwarfEntry | undefined, depth = 0): number {
  if (!type) return 0;
  const size = type.number(Attribute.byteSize);
  if (size !== undefined) return size;
  if (ALIASES.has(type.tag)) return sizeOf(type.type, deeper(depth));
  // Clang gives pointers no size.
  if (type.tag !== Tag.arrayType) return ADDRESS_BYTES;
  return dimensionsOf(type).reduce((a, b) => a * b, sizeOf(type.type, deeper(depth)));
}

/**
 * The C expression for the part of a variable that holds the address and has one of the named
 * types, such as `slots[2].lock`. Of nested candidates it is the outermost. With no types named it
 * is the innermost part of any type.
 */
export function partOf(
  variable: StaticVariable,
  address: number,
  typeNames: readonly string[],
): string | undefined {
  function search(type: DwarfEntry | undefined, offset: number, depth: number): string | undefined {
    variable.entry.unit.budget.step(SEARCH_STEPS);
    if (!type || offset < 0 || !(offset < sizeOf(type))) return undefined;
    if (typeNames.includes(type.name ?? '')) return '';
    if (ALIASES.has(type.tag)) return search(type.type, offset, deeper(depth));

    if (type.tag === Tag.arrayType) {
      const size = sizeOf(type.type);
      const rest = search(type.type, offset % size, deeper(depth));
      let element = Math.floor(offset / size);
      let indices = '';
      for (const length of dimensionsOf(type).reverse()) {
        indices = `[${element % length}]${indices}`;
        element = Math.floor(element / length);
      }
      return rest === undefined ? undefined : indices + rest;
    }

    if (typeNames.length === 0 && !type.children.some(({ tag }) => tag === Tag.member)) return '';
    for (const member of type.children) {
      if (member.tag !== Tag.member) continue;
      const start = member.number(Attribute.dataMemberLocation) ?? 0;
      const rest = search(member.type, offset - start, deeper(depth));
      if (rest !== undefined) return member.name ? `.${member.name}${rest}` : rest;
    }
    return undefined;
  }

  const { name, type } = variable.entry;
  const rest = search(type, address - variable.address, 0);
  return name === undefined || rest === undefined
    ? undefined
    : (name + rest).slice(0, MAX_NAME_LENGTH);
}
