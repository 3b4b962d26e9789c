import type { ModuleImage } from '../../driver.js';
import type { CallSite } from '../../lock-ledger.js';
import type { ModuleFile, Place } from '../elf/module-file.js';

/** A module's file together with where the kernel has put it. */
export class LoadedModule {
  constructor(
    private readonly image: ModuleImage,
    readonly file: ModuleFile,
    /** By section index. */
    private readonly sectionAddresses: readonly number[],
  ) {}

  addressOf({ section, offset }: Place): number {
    return this.sectionAddresses[section]! + offset;
  }

  placeOf(address: number): Place | undefined {
    for (const { index, size, allocated } of this.file.sections) {
      const offset = address - this.sectionAddresses[index]!;
      if (allocated && offset >= 0 && offset < size) return { section: index, offset };
    }
    return undefined;
  }

  /** The ranges of addresses that hold its code. */
  get code(): { start: number; end: number }[] {
    return this.file.sections
      .filter(({ executable, size }) => executable && size > 0)
      .map(({ index, size }) => ({
        start: this.sectionAddresses[index]!,
        end: this.sectionAddresses[index]! + size,
      }));
  }

  /** The innermost line of the user's own files that the code at a place comes from. */
  siteAt(place: Place): CallSite {
    for (const frame of this.file.framesAt(place)) {
      const source = this.image.sources.get(frame.file);
      if (!source) continue;
      const text = source.text.split(/\r?\n/)[frame.line - 1];
      return { function: frame.function, at: { file: source.file, line: frame.line, text } };
    }
    return { function: this.file.symbolAt(place)?.name ?? '?' };
  }
}
