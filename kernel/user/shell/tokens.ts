import { UserError } from '../../host/user-error.js';

/**
 * A word of a command, before it is expanded. Its quotes are gone: a character that was quoted, and
 * would otherwise be special in a pattern, stands after a backslash.
 */
export type Word = string;

/** Stands in a word for `$?`. No argument can hold a NUL, so it is never mistaken for text. */
export const LAST_STATUS = '\0';

/** The word that means just this text. */
export function quoted(text: string): Word {
  return text.replace(/[\\*?[\]]/g, '\\$&');
}

/** The text of a word that is not taken as a pattern. */
export function textOf(word: Word): string {
  return word.replace(/\\(.)/gs, '$1');
}

export type Token = { readonly word: Word } | { readonly operator: string };

const BLANK = /(?:[ \t\r]|\\\n)+|#.*/y;
const OPERATOR = /&&|\|\||[012]?(?:>>|>&|>|<)|[;\n|&()]/y;
const WORD_PART = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^ \t\r\n;&|<>()'"\\]+)/sy;

export function unsupported(what: string): UserError {
  return new UserError(`sh: this shell has no ${what}`);
}

export function syntaxError(what: string): UserError {
  return new UserError(`sh: syntax error: ${what}`);
}

/** Expands text that is bare or within double quotes. */
function expand(text: string): string {
  return text.replace(/\\([$`"\\\n])|\$\?|\$[\w({$!#@*]|`/g, (match, escaped?: string) => {
    if (escaped) return escaped === '\n' ? '' : escaped;
    if (match === '$?') return LAST_STATUS;
    throw unsupported('variables but $?, and no command substitution; single quotes keep the text');
  });
}

function wordPart([, single, double, escaped, bare]: RegExpExecArray): Word {
  if (bare !== undefined) return expand(bare);
  return quoted(single ?? escaped?.replace('\n', '') ?? expand(double ?? ''));
}

export function tokenize(script: string): Token[] {
  if (script.includes(LAST_STATUS)) throw syntaxError('a NUL character');
  const tokens: Token[] = [];
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(script);
    if (match) position = pattern.lastIndex;
    return match;
  };
  while (position < script.length) {
    if (take(BLANK)) continue;
    const operator = take(OPERATOR)?.[0];
    if (operator) {
      tokens.push({ operator });
      continue;
    }
    const parts: Word[] = [];
    for (let part; (part = take(WORD_PART));) parts.push(wordPart(part));
    if (parts.length === 0) throw syntaxError('unterminated quoted string');
    tokens.push({ word: parts.join('') });
  }
  return tokens;
}
