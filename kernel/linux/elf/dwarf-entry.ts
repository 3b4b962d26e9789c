import { damaged } from './byte-reader.js';
import { Attribute } from './dwarf-codes.js';
import type { FormValue } from './dwarf-forms.js';
import type { DwarfUnit } from './dwarf-unit.js';

/** How far scopes and types may nest. Only damaged information, such as a cycle, goes deeper. */
const MAX_DEPTH = 256;
const REFERENCE_BYTES = 16;

/** One level deeper than `depth`. Every recursion over entries counts its depth with this. */
export function deeper(depth: number): number {
  if (depth >= MAX_DEPTH) throw damaged('its debug information nests without end');
  return depth + 1;
}

/** A debugging information entry: one function, scope, variable or type. */
export class DwarfEntry {
  private subtree?: { readonly children: DwarfEntry[]; readonly end: number };

  /** `attributesEnd` is where the first child, or else the next entry, starts in `.debug_info`. */
  constructor(
    readonly unit: DwarfUnit,
    readonly tag: number,
    readonly attributes: ReadonlyMap<number, FormValue>,
    private readonly hasChildren: boolean,
    private readonly attributesEnd: number,
  ) {}

  get name(): string | undefined {
    return this.declarationWith(Attribute.name)?.string(Attribute.name);
  }

  get type(): DwarfEntry | undefined {
    return this.declarationWith(Attribute.type)?.reference(Attribute.type);
  }

  get children(): readonly DwarfEntry[] {
    const { children } = this.readSubtree(0);
    this.unit.budget.step(children.length);
    return children;
  }

  number(attribute: number): number | undefined {
    const value = this.attributes.get(attribute);
    if (typeof value?.raw !== 'number') return undefined;
    return value.kind === 'address-index' ? this.unit.indexedAddress(value.raw) : value.raw;
  }

  string(attribute: number): string | undefined {
    const value = this.attributes.get(attribute);
    return value && this.unit.stringOf(value);
  }

  private offsetOf(attribute: number): number | undefined {
    const value = this.attributes.get(attribute);
    return value?.kind === 'reference' ? this.unit.start + Number(value.raw) : undefined;
  }

  private reference(attribute: number): DwarfEntry | undefined {
    const offset = this.offsetOf(attribute);
    return offset === undefined ? undefined : this.unit.entryAt(offset);
  }

  /** An inlined copy or a definition leaves its name and type to the entry that it stems from. */
  private declarationWith(attribute: number, depth = 0): DwarfEntry | undefined {
    if (this.attributes.has(attribute)) return this;
    const origin =
      this.reference(Attribute.abstractOrigin) ?? this.reference(Attribute.specification);
    return origin?.declarationWith(attribute, deeper(depth));
  }

  /** Jumps over grandchildren where it can: nearly all are members of the kernel's own types. */
  private readSubtree(depth: number): { readonly children: DwarfEntry[]; readonly end: number } {
    if (this.subtree) return this.subtree;
    const children: DwarfEntry[] = [];
    let offset = this.attributesEnd;
    if (this.hasChildren) {
      for (let child; (child = this.unit.entryAt(offset));) {
        this.unit.budget.keep(REFERENCE_BYTES);
        children.push(child);
        const next = child.offsetOf(Attribute.sibling) ?? child.readSubtree(deeper(depth)).end;
        if (next <= offset) throw damaged('its debug information runs in a circle');
        offset = next;
      }
      offset++; // the zero that ends the list
    }
    return (this.subtree = { children, end: offset });
  }
}
