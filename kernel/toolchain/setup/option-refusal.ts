/** Why Kconfig did not give an option the value that the user asked for, and what to do about it. */
import { holds, termsOf } from './kconfig-expression.js';
import type { KconfigSymbol, KconfigSymbols } from './kconfig-symbols.js';
import { NEEDED_CONFIG, type DotConfig } from './kernel-config.js';

const SHOWN_NAMES = 5;

/** By type: the values that it takes, and the words for them. */
const VALUES: Readonly<Record<string, readonly [RegExp, string]>> = {
  bool: [/^[yn]$/, 'y or n'],
  tristate: [/^[yn]$/, 'y or n'],
  int: [/^-?\d+$/, 'a decimal number'],
  hex: [/^0x[\da-f]+$/i, 'a number that starts with 0x'],
  string: [/^"/, 'text in double quotes'],
};

function some(names: readonly string[]): string {
  const distinct = [...new Set(names)];
  return distinct.slice(0, SHOWN_NAMES).join(', ') + (distinct.length > SHOWN_NAMES ? ', …' : '');
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (const [i, letter] of [...a].entries()) {
    const next = [i + 1];
    for (const [j, other] of [...b].entries()) {
      const replaced = (row[j] ?? 0) + Number(letter !== other);
      next.push(Math.min(replaced, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    row = next;
  }
  return row[b.length] ?? 0;
}

function explainUnknown(name: string, symbols: KconfigSymbols): string {
  const upper = name.toUpperCase().replace(/^CONFIG_/, '');
  const [nearest] = [...symbols.keys()]
    .filter((each) => Math.abs(each.length - upper.length) <= 2)
    .map((each) => ({ each, distance: editDistance(upper, each) }))
    .filter(({ distance }) => distance <= 2)
    .sort((a, b) => a.distance - b.distance);
  const hint = nearest ? ` Did you mean ${nearest.each}?` : '';
  return `this Linux has no such option for RISC-V.${hint}`;
}

/** What keeps the option hidden, at the place where the least does. */
function unmetTerms({ prompts }: KconfigSymbol, config: DotConfig): string[] {
  const [fewest = []] = prompts
    .map((conditions) => conditions.flatMap(termsOf).filter((term) => !holds(term, config)))
    .sort((a, b) => a.length - b.length);
  // A test of the compiler is not run, so it is blamed only when nothing else can be.
  const certain = fewest.filter((term) => !term.includes('$('));
  return [...new Set(certain.length ? certain : fewest)];
}

/** The options that make the terms hold, with all that they depend on, if there is just one way. */
function cureFor(
  terms: readonly string[],
  symbols: KconfigSymbols,
  config: DotConfig,
): string[] | undefined {
  const cure: string[] = [];
  const meet = (term: string): boolean => {
    const [, not, name = ''] = /^(!?)(\w+)(?: ?= ?y)?$/.exec(term) ?? [];
    const symbol = symbols.get(name);
    if (!symbol?.prompts.length || name in NEEDED_CONFIG || (not && symbol.choice)) return false;
    const option = `${name}=${not ? 'n' : 'y'}`;
    if (cure.includes(option)) return true;
    cure.push(option);
    return unmetTerms(symbol, config).every(meet);
  };
  return terms.every(meet) ? cure : undefined;
}

export function explainRefusal(
  name: string,
  value: string,
  symbols: KconfigSymbols,
  config: DotConfig,
): string {
  const symbol = symbols.get(name);
  if (!symbol) return explainUnknown(name, symbols);
  const [pattern, words] = VALUES[symbol.type ?? ''] ?? [];
  if (pattern && !pattern.test(value)) return `it takes ${words}.`;

  const isOn = (other: string): boolean => config.get(other) === 'y';
  const selectors = symbol.selectedBy.filter(isOn);
  if (value === 'n' && selectors.length) return `it is turned on by ${some(selectors)}.`;
  if (symbol.prompts.length === 0) {
    const settable = symbol.selectedBy.filter((other) => symbols.get(other)?.prompts.length);
    const hint = value === 'y' && settable.length ? ` It comes with ${some(settable)}.` : '';
    return `it follows from other options, and cannot be set.${hint}`;
  }

  const unmet = unmetTerms(symbol, config);
  if (unmet.includes('m')) return "it can only be a module, and the kernel's own are not built.";
  if (unmet.length) {
    const terms = unmet.map((term) => (unmet.length > 1 && /\|\|/.test(term) ? `(${term})` : term));
    const cure = cureFor(unmet, symbols, config);
    return `it depends on ${terms.join(' && ')}.${cure ? ` Add ${cure.join(', ')}.` : ''}`;
  }
  if (symbol.choice)
    return `exactly one of ${symbol.choice.join(', ')} is on. Set only that one, to y.`;
  if (symbol.range) return `it takes a number from ${symbol.range}.`;
  return `Kconfig makes it ${config.get(name) ?? 'n'}.`;
}
