import { UserError } from '../../host/user-error.js';
import { Budget } from './budget.js';
import { DebugSections } from './debug-sections.js';
import { framesIn, type Frame } from './dwarf-frames.js';
import { LineTable } from './dwarf-lines.js';
import { covers } from './dwarf-ranges.js';
import { readUnits, type DwarfUnit } from './dwarf-unit.js';
import { partOf, staticVariables, type StaticVariable } from './dwarf-variables.js';
import { debugAddress, type ElfFile, type Place } from './elf-file.js';

interface KnownUnit {
  readonly unit: DwarfUnit;
  lines?: LineTable;
  variables?: StaticVariable[];
}

/**
 * A module's DWARF. A unit is read only as far as a query needs, and then remembered. The module runs
 * as well without it, so damage is never an error: a damaged unit just gives no answers.
 */
export class DebugInfo {
  private readonly budget = new Budget();
  private readonly units = new Set<KnownUnit>();

  constructor(elf: ElfFile) {
    try {
      for (const unit of readUnits(new DebugSections(elf, this.budget))) this.units.add({ unit });
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
    }
  }

  framesAt(place: Place): Frame[] {
    const address = debugAddress(place);
    const frames = this.firstAnswer((known) => {
      const { unit } = known;
      if (!covers(unit.root, address)) return undefined;
      return framesIn(unit.root, (known.lines ??= new LineTable(unit)), address);
    });
    return frames ?? [];
  }

  variableAt(place: Place, typeNames: readonly string[]): string | undefined {
    const address = debugAddress(place);
    const sectionStart = debugAddress({ section: place.section, offset: 0 });
    return this.firstAnswer((known) => {
      known.variables ??= staticVariables(known.unit.root);
      this.budget.step(known.variables.length);
      for (const variable of known.variables) {
        if (variable.address < sectionStart || variable.address > address) continue;
        const name = partOf(variable, address, typeNames);
        if (name !== undefined) return name;
      }
      return undefined;
    });
  }

  /** The answer of the first unit that has one. */
  private firstAnswer<Answer>(query: (known: KnownUnit) => Answer | undefined): Answer | undefined {
    this.budget.startQuery();
    for (const known of this.units) {
      try {
        this.budget.step(1);
        const answer = query(known);
        if (answer !== undefined) return answer;
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        this.units.delete(known);
        if (this.budget.isSpent) this.units.clear();
      }
    }
    return undefined;
  }
}
