import { Attribute, Tag } from './dwarf-codes.js';
import { deeper, type DwarfEntry } from './dwarf-entry.js';
import type { LineTable } from './dwarf-lines.js';
import { covers } from './dwarf-ranges.js';

/** A line of a function, which may have been inlined into the function of the next frame. */
export interface Frame {
  readonly function: string;
  /** As the debug information names it: for the user's files, a key of `ModuleImage.sources`. */
  readonly file: string;
  readonly line: number;
}

export function isScope({ tag }: DwarfEntry): boolean {
  return tag === Tag.subprogram || tag === Tag.inlinedSubroutine || tag === Tag.lexicalBlock;
}

/** The scopes inside `parent` that hold the address, innermost first. */
function scopesAt(parent: DwarfEntry, address: number, depth = 0): DwarfEntry[] {
  const scope = parent.children.find((child) => isScope(child) && covers(child, address));
  return scope ? [...scopesAt(scope, address, deeper(depth)), scope] : [];
}

/** The frames at an address in the unit with this root entry, innermost first. */
export function framesIn(root: DwarfEntry, lines: LineTable, address: number): Frame[] {
  const frames: Frame[] = [];
  const row = lines.rowAt(address);
  let [file, line] = [row?.file, row?.line];
  for (const scope of scopesAt(root, address)) {
    if (scope.tag === Tag.lexicalBlock) continue;
    if (file !== undefined && line !== undefined) {
      frames.push({ function: scope.name ?? '?', file: lines.path(file), line });
    }
    [file, line] = [scope.number(Attribute.callFile), scope.number(Attribute.callLine)];
  }
  return frames;
}
