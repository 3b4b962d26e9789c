import { syntaxError, type Token, tokenize, unsupported, type Word } from './tokens.js';

export interface Redirection {
  readonly fd: number;
  readonly operator: '<' | '>' | '>>' | '>&';
  /** A path, or for `>&` a descriptor. */
  readonly target: Word;
}

export interface SimpleCommand {
  readonly words: Word[];
  readonly redirections: Redirection[];
}

export interface Pipeline {
  /** What joins it to the pipeline before. */
  readonly after: ';' | '&&' | '||';
  readonly commands: SimpleCommand[];
  /** Whether `&` follows it. */
  readonly inBackground: boolean;
}

export type Script = readonly Pipeline[];

const REDIRECTION = /^([012]?)(>>|>&|>|<)$/;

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

/** Splits a script into its pipelines. Throws a `UserError` for anything that it cannot run. */
export function parseScript(script: string): Script {
  const pipelines: Pipeline[] = [];
  let after: Pipeline['after'] = ';';
  let commands: SimpleCommand[] = [];
  let current: SimpleCommand = { words: [], redirections: [] };
  const tokens = [...tokenize(script), { operator: '\n' }].values();
  for (const token of tokens) {
    if ('word' in token) {
      current.words.push(token.word);
      continue;
    }
    const { operator } = token;
    if (operator === '(' || operator === ')') throw unsupported('subshells');
    if (REDIRECTION.test(operator)) {
      current.redirections.push(parseRedirection(operator, tokens.next().value));
      continue;
    }
    if (current.words.length + current.redirections.length === 0) {
      if (operator === '\n') continue;
      throw syntaxError(`unexpected "${operator}"`);
    }
    commands.push(current);
    current = { words: [], redirections: [] };
    if (operator === '|') continue;
    const inBackground = operator === '&';
    if (inBackground && after !== ';') throw unsupported(`"&" after "${after}"; use ";" instead`);
    pipelines.push({ after, commands, inBackground });
    commands = [];
    after = operator === '&&' || operator === '||' ? operator : ';';
  }
  const open = commands.length > 0 ? '|' : after;
  if (open !== ';') throw syntaxError(`"${open}" needs a command after it`);
  return pipelines;
}
