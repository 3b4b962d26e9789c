/** The expressions of Kconfig's `depends on`, judged against a `.config` that has no modules. */
import type { DotConfig } from './kernel-config.js';

/** Splits at an operator where it stands outside all parentheses. */
function splitAt(operator: '&&' | '||', expression: string): string[] {
  const parts = [''];
  let depth = 0;
  for (const token of expression.split(/([()]|&&|\|\|)/)) {
    depth += Number(token === '(') - Number(token === ')');
    if (token === operator && depth === 0) parts.push('');
    else parts[parts.length - 1] += token;
  }
  return parts.map((part) => part.trim());
}

/** The terms that must all hold, without the parentheses around them. */
export function termsOf(expression: string): string[] {
  if (splitAt('||', expression).length > 1) return [expression];
  const terms = splitAt('&&', expression);
  if (terms.length > 1) return terms.flatMap(termsOf);
  const inner = /^\((.*)\)$/.exec(expression)?.[1];
  return inner === undefined ? [expression] : termsOf(inner.trim());
}

function valueOf(word: string, config: DotConfig): string {
  return config.get(word) ?? (/^([ym]|-?\d+|0x[\da-fA-F]+|".*")$/.test(word) ? word : 'n');
}

function termHolds(term: string, config: DotConfig): boolean {
  const alternatives = splitAt('||', term);
  if (alternatives.length > 1) return alternatives.some((each) => holds(each, config));
  if (term.startsWith('!')) return !holds(term.slice(1).trim(), config);
  const [, left = term, operator, right = ''] = /^(\w+) ?([!<>]?=|[<>]) ?(\S+)$/.exec(term) ?? [];
  const [a, b] = [valueOf(left, config), valueOf(right, config)];
  if (operator === undefined) return a === 'y';
  if (operator === '!=') return a !== b;
  if (a === b) return operator.includes('=');
  return operator.startsWith('<') ? +a < +b : operator.startsWith('>') && +a > +b;
}

/** A test of the compiler, such as `$(cc-option,…)`, is not run, and counts as failed. */
export function holds(expression: string, config: DotConfig): boolean {
  return termsOf(expression).every((term) => termHolds(term, config));
}
