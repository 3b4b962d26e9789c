import type { CallSite, ModuleImage } from '../../guest/driver.js';
import type { ElfSection } from '../elf/elf-file.js';
import type { ModuleFile, Place } from '../elf/module-file.js';

export interface AddressRange {
  readonly start: number;
  readonly end: number;
}

/** The kernel frees these once the module's init function has returned. */
const isInit = ({ name }: ElfSection): boolean => name.startsWith('.init');

/** A module's file together with where the kernel has put it. */
export class LoadedModule {
  stage: 'starting' | 'live' | 'gone' = 'starting';
  /** The ranges of addresses that hold its code, or once did. */
  readonly code: readonly AddressRange[];
  readonly initCode: readonly AddressRange[];
  private literals?: string;

  constructor(
    readonly image: ModuleImage,
    readonly file: ModuleFile,
    /** By section index. */
    private readonly sectionAddresses: readonly number[],
  ) {
    const code = file.sections.filter(({ executable, size }) => executable && size > 0);
    const rangeOf = ({ index, size }: ElfSection): AddressRange => ({
      start: sectionAddresses[index]!,
      end: sectionAddresses[index]! + size,
    });
    this.code = code.map(rangeOf);
    this.initCode = code.filter(isInit).map(rangeOf);
  }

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

  hasCodeAt(address: number): boolean {
    return this.code.some(({ start, end }) => address >= start && address < end);
  }

  isFreed({ section }: Place): boolean {
    return this.stage === 'gone' || (this.stage === 'live' && isInit(this.file.sections[section]!));
  }

  /** Whether it calls this function of the kernel anywhere. */
  calls(name: string): boolean {
    return this.file.externalCalls.some(({ symbol }) => symbol === name);
  }

  /** Whether one of its string literals begins with this text. */
  hasStringStarting(text: string): boolean {
    this.literals ??= this.file.sections
      .filter(({ name }) => name.startsWith('.rodata'))
      .map(({ data }) => `\0${Buffer.from(data).toString('latin1')}`)
      .join('');
    return this.literals.includes(`\0${text}`);
  }

  /**
   * The innermost line of the user's own files that the code at a place comes from. The debug
   * information is read only once the site is, so that a new driver's first output does not wait.
   */
  siteAt(place: Place): CallSite {
    let site: CallSite | undefined;
    const found = (): CallSite => (site ??= this.sitesAt(place)[0]!);
    return {
      get function() {
        return found().function;
      },
      get at() {
        return found().at;
      },
    };
  }

  /** That line, and then those of the functions that it was inlined into. Never empty. */
  sitesAt(place: Place): CallSite[] {
    const sites = this.file.framesAt(place).flatMap((frame) => {
      const source = this.image.sources.get(frame.file);
      if (!source) return [];
      const text = source.text.split(/\r?\n/)[frame.line - 1];
      return { function: frame.function, at: { file: source.file, line: frame.line, text } };
    });
    return sites.length > 0 ? sites : [{ function: this.file.symbolAt(place)?.name ?? '?' }];
  }
}
