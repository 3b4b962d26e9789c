import { type ElfFile, type ElfSymbol, type Place, SymbolType } from './elf-file.js';

/** A module's functions and objects, by place. */
export class SymbolIndex {
  private readonly symbols: ElfSymbol[] = [];

  constructor(elf: ElfFile) {
    for (let index = 0; index < elf.symbolCount; index++) {
      const symbol = elf.symbol(index);
      const isDefinition = symbol.type === SymbolType.function || symbol.type === SymbolType.object;
      if (isDefinition && symbol.size > 0 && !elf.isLabel(symbol)) this.symbols.push(symbol);
    }
    // Of those that start together, `at` finds the longest, and then the first of the file. Local
    // symbols come first there, so a function's own name wins over the alias `init_module`.
    this.symbols
      .reverse()
      .sort((a, b) => a.section - b.section || a.value - b.value || a.size - b.size);
  }

  ofType(type: number): ElfSymbol[] {
    return this.symbols.filter((symbol) => symbol.type === type);
  }

  at({ section, offset }: Place): ElfSymbol | undefined {
    let [low, high] = [0, this.symbols.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const symbol = this.symbols[middle]!;
      if ((symbol.section - section || symbol.value - offset) <= 0) low = middle + 1;
      else high = middle;
    }
    const symbol = this.symbols[low - 1];
    return symbol?.section === section && offset < symbol.value + symbol.size ? symbol : undefined;
  }
}
