import { DebugSections } from './debug-sections.js';
import { framesIn, type Frame } from './dwarf-frames.js';
import { LineTable } from './dwarf-lines.js';
import { covers } from './dwarf-ranges.js';
import { readUnits, type Unit } from './dwarf-unit.js';
import { partOf, staticVariables, type StaticVariable } from './dwarf-variables.js';
import type { ElfFile } from './elf-file.js';
import { debugAddress, type Place } from './place.js';

/** A module's DWARF. A unit is read only as far as a question needs, and then remembered. */
export class DebugInfo {
  private readonly units: { unit: Unit; lines?: LineTable; variables?: StaticVariable[] }[];

  constructor(elf: ElfFile) {
    this.units = readUnits(new DebugSections(elf)).map((unit) => ({ unit }));
  }

  framesAt(place: Place): Frame[] {
    const address = debugAddress(place);
    const found = this.units.find(({ unit }) => covers(unit.root, address));
    if (!found) return [];
    return framesIn(found.unit.root, (found.lines ??= new LineTable(found.unit)), address);
  }

  variableAt(place: Place, typeNames: readonly string[]): string | undefined {
    const address = debugAddress(place);
    const sectionStart = debugAddress({ section: place.section, offset: 0 });
    for (const known of this.units) {
      for (const variable of (known.variables ??= staticVariables(known.unit.root))) {
        if (variable.address < sectionStart || variable.address > address) continue;
        const name = partOf(variable, address, typeNames);
        if (name !== undefined) return name;
      }
    }
    return undefined;
  }
}
