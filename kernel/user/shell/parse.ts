import { UserError } from '../../user-error.js';

/** Stands in a word for `$?`. No argument can hold a NUL, so it is never mistaken for text. */
export const LAST_STATUS = '\0';

export interface Redirection {
  readonly fd: number;
  readonly operator: '<' | '>' | '>>' | '>&';
  /** A path, or for `>&` a descriptor. */
  readonly target: string;
}

export interface SimpleCommand {
  /** What joins it to the command before. */
  readonly after: ';' | '&&' | '||';
  readonly words: string[];
  readonly redirections: Redirection[];
}

type Token = { readonly word: string } | { readonly operator: string };

const BLANK = /(?:[ \t\r]|\\\n)+|#.*/y;
const OPERATOR = /&&|\|\||[012]?(?:>>|>&|>|<)|[;\n|&()]/y;
const WORD_PART = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s;&|<>()'"\\]+|[^\S \t\r\n])/sy;
const REDIRECTION = /^([012]?)(>>|>&|>|<)$/;

const UNSUPPORTED: Readonly<Record<string, string>> = {
  '|': 'pipes; pipe the output of kfetch-tui instead',
  '&': 'background jobs; copy in a program that forks instead',
  '(': 'subshells',
  ')': 'subshells',
};

function unsupported(what: string): UserError {
  return new UserError(`sh: this shell has no ${what}`);
}

function syntaxError(what: string): UserError {
  return new UserError(`sh: syntax error: ${what}`);
}

/** Expands text that is bare or within double quotes. */
function expand(text: string): string {
  return text.replace(/\\([$`"\\\n])|\$\?|\$[\w({]|`/g, (match, escaped?: string) => {
    if (escaped) return escaped === '\n' ? '' : escaped;
    if (match === '$?') return LAST_STATUS;
    throw unsupported('variables but $?, and no command substitution; single quotes keep the text');
  });
}

function tokenize(script: string): Token[] {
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
    const parts: string[] = [];
    for (let part; (part = take(WORD_PART));) {
      const [, single, double, escaped, bare = ''] = part;
      parts.push(single ?? escaped?.replace('\n', '') ?? expand(double ?? bare));
    }
    if (parts.length === 0) throw syntaxError('unterminated quoted string');
    tokens.push({ word: parts.join('') });
  }
  return tokens;
}

function parseRedirection(operator: string, next: Token | undefined): Redirection {
  const [, fd, kind] = REDIRECTION.exec(operator) ?? [];
  if (!next || !('word' in next)) throw syntaxError(`"${operator}" needs a file name`);
  const redirection = {
    fd: Number(fd || (kind === '<' ? 0 : 1)),
    operator: kind as Redirection['operator'],
    target: next.word,
  };
  const isBadCopy = kind === '>&' && !/^[12]$/.test(next.word);
  if (isBadCopy || (kind === '<') !== (redirection.fd === 0)) {
    throw syntaxError(`bad descriptor in "${operator}${next.word}"`);
  }
  return redirection;
}

/** Splits a script into its commands. Throws a `UserError` for anything that it cannot run. */
export function parseScript(script: string): SimpleCommand[] {
  const commands: SimpleCommand[] = [];
  let current: SimpleCommand = { after: ';', words: [], redirections: [] };
  const isEmpty = (): boolean => current.words.length + current.redirections.length === 0;
  const tokens = tokenize(script);
  for (let token; (token = tokens.shift());) {
    if ('word' in token) {
      current.words.push(token.word);
      continue;
    }
    const { operator } = token;
    const missingFeature = UNSUPPORTED[operator];
    if (missingFeature) throw unsupported(missingFeature);
    if (REDIRECTION.test(operator)) {
      current.redirections.push(parseRedirection(operator, tokens.shift()));
    } else if (!isEmpty()) {
      commands.push(current);
      const after = operator === '&&' || operator === '||' ? operator : ';';
      current = { after, words: [], redirections: [] };
    } else if (operator !== '\n') {
      throw syntaxError(`unexpected "${operator}"`);
    }
  }
  if (!isEmpty()) commands.push(current);
  else if (current.after !== ';') throw syntaxError(`"${current.after}" needs a command after it`);
  return commands;
}
