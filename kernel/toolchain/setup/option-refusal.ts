/** Why Kconfig did not give an option the value that the user asked for, and what to do about it. */
import { closest, distance } from 'fastest-levenshtein';
import { shortList } from '../../host/user-error.js';
import { holds, termsOf } from './kconfig-expression.js';
import type { KconfigSymbol, KconfigSymbols } from './kconfig-symbols.js';
import { NEEDED_CONFIG, type DotConfig } from './kernel-config.js';

/** The values that each type of option takes, and how a message describes them. */
const VALUES: Readonly<Record<string, readonly [RegExp, string]>> = {
  bool: [/^[yn]$/, 'y or n'],
  tristate: [/^[yn]$/, 'y or n'],
  int: [/^-?\d+$/, 'a decimal number'],
  hex: [/^0x[\da-f]+$/i, 'a number that starts with 0x'],
  string: [/^"/, 'text in double quotes'],
};

function explainUnknown(name: string, symbols: KconfigSymbols): string {
  const upper = name.toUpperCase().replace(/^CONFIG_/, '');
  const nearest = symbols.size > 0 && closest(upper, [...symbols.keys()]);
  const hint = nearest && distance(upper, nearest) <= 2 ? ` Did you mean ${nearest}?` : '';
  return `this Linux has no such option for RISC-V.${hint}`;
}

/** The conditions that hide the option. Of several prompts, the one with the fewest counts. */
function unmetTerms({ prompts }: KconfigSymbol, config: DotConfig): string[] {
  const [fewest = []] = prompts
    .map((conditions) => conditions.flatMap(termsOf).filter((term) => !holds(term, config)))
    .sort((a, b) => a.length - b.length);
  // A test of the compiler is not run, so it is blamed only when nothing else can be.
  const certain = fewest.filter((term) => !term.includes('$('));
  return [...new Set(certain.length ? certain : fewest)];
}

/** The options that make the terms hold, with all that they depend on, if there is just one way. */
function optionsToAdd(
  terms: readonly string[],
  symbols: KconfigSymbols,
  config: DotConfig,
): string[] | undefined {
  const options: string[] = [];
  const meet = (term: string): boolean => {
    const [, not, name = ''] = /^(!?)(\w+)(?: ?= ?y)?$/.exec(term) ?? [];
    const symbol = symbols.get(name);
    if (!symbol?.prompts.length || name in NEEDED_CONFIG || (not && symbol.choice)) return false;
    const option = `${name}=${not ? 'n' : 'y'}`;
    if (options.includes(option)) return true;
    options.push(option);
    return unmetTerms(symbol, config).every(meet);
  };
  return terms.every(meet) ? options : undefined;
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
  const selectedBy = [...new Set(symbol.selectedBy)];
  const selectors = selectedBy.filter(isOn);
  if (value === 'n' && selectors.length) return `it is turned on by ${shortList(selectors)}.`;
  if (symbol.prompts.length === 0) {
    const settable = selectedBy.filter((other) => symbols.get(other)?.prompts.length);
    const hint = value === 'y' && settable.length ? ` It comes with ${shortList(settable)}.` : '';
    return `it follows from other options, and cannot be set.${hint}`;
  }

  const unmet = unmetTerms(symbol, config);
  if (unmet.includes('m')) return "it can only be a module, and the kernel's own are not built.";
  if (unmet.length) {
    const terms = unmet.map((term) => (unmet.length > 1 && /\|\|/.test(term) ? `(${term})` : term));
    const options = optionsToAdd(unmet, symbols, config);
    return `it depends on ${terms.join(' && ')}.${options ? ` Add ${options.join(', ')}.` : ''}`;
  }
  if (symbol.choice)
    return `exactly one of ${symbol.choice.join(', ')} is on. Set only that one, to y.`;
  if (symbol.range) return `it takes a number from ${symbol.range}.`;
  return `Kconfig makes it ${config.get(name) ?? 'n'}.`;
}
