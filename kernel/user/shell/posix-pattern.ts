/** POSIX's regular expressions, as JavaScript's. Patterns and lines are a character a byte. */
import { createContext, Script } from 'node:vm';
import { CommandError } from './command.js';

type Dialect = 'basic' | 'extended' | 'fixed';

const CLASSES: Readonly<Record<string, string>> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  blank: ' \\t',
  cntrl: '\\0-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@[-`{-~',
  space: ' \\t-\\r',
  upper: 'A-Z',
  xdigit: '0-9a-fA-F',
};
const TOKEN = /\[(\^?)(\]?(?:\[:\w+:\]|[^\]])*)\]|\\.|./gs;
/** Special when bare in an extended pattern, and after a backslash in a basic one. */
const SWAPPED = /^\\?[(){}|+?]$/;
/** Far longer than any pattern takes on a piece of input, unless its time is exponential. */
const MATCH_SECONDS = 5;

const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');

function bracket(negation: string, set: string): string {
  const members = set.replace(/\[:(\w+):\]|[\\[\]]/g, (text, name?: string) => {
    if (name === undefined) return `\\${text}`;
    if (!Object.hasOwn(CLASSES, name)) throw new SyntaxError();
    return CLASSES[name]!;
  });
  return `[${negation}${members}]`;
}

function translate(pattern: string, isBasic: boolean): string {
  const out: string[] = [];
  for (const match of pattern.matchAll(TOKEN)) {
    const [text, negation = '', set] = match;
    const startsBranch = /^[(|]?$/.test(out.at(-1) ?? '');
    const endsBranch = /^($|\\[)|])/.test(pattern.slice(match.index + text.length));
    if (set !== undefined) out.push(bracket(negation, set));
    else if (isBasic && SWAPPED.test(text)) out.push(text[1] ?? literal(text));
    else if (text === '\\<') out.push('\\b(?=\\w)');
    else if (text === '\\>') out.push('\\b(?<=\\w)');
    else if (/^\\[^1-9wWsSbB]$/s.test(text)) out.push(literal(text.slice(1)));
    else if (text === '*' && (startsBranch || out.at(-1) === '^')) out.push(literal(text));
    else if (isBasic && text === '^' && !startsBranch) out.push(literal(text));
    else if (isBasic && text === '$' && !endsBranch) out.push(literal(text));
    else out.push(text);
  }
  return out.join('');
}

/** Matches what any of the sources does. Each keeps its own numbering of groups. */
function anyOf(sources: readonly string[]): string {
  let groups = 0;
  const renumbered = sources.map((source) => {
    const before = groups;
    groups += new RegExp(`|${source}`).exec('')!.length - 1;
    return source.replace(/\\(.)/gs, (text, digit: string) =>
      /[1-9]/.test(digit) ? `(?:\\${before + Number(digit)})` : text,
    );
  });
  return renumbered.join('|');
}

/** As for `grep`, each line of `pattern` is a pattern of its own. */
export function compilePattern(
  pattern: string,
  dialect: Dialect,
  { ignoreCase = false, wholeWords = false },
): RegExp {
  const lines = Buffer.from(pattern).toString('latin1').split('\n');
  try {
    const source = anyOf(
      lines.map((line) =>
        dialect === 'fixed' ? literal(line) : translate(line, dialect === 'basic'),
      ),
    );
    return new RegExp(
      wholeWords ? `(?<!\\w)(?:${source})(?!\\w)` : source,
      ignoreCase ? 'gsi' : 'gs',
    );
  } catch {
    throw new CommandError(`bad regex '${pattern}'`, 2);
  }
}

let sandbox: { context: { work?: () => unknown }; script: Script } | undefined;

/** What matches in each line. This runs on the host, where Ctrl-C cannot reach it, so it has a time limit. */
export function matchesInLines(pattern: RegExp, lines: readonly string[]): (string[] | null)[] {
  const { context, script } = (sandbox ??= {
    context: createContext(),
    script: new Script('work()'),
  });
  context.work = () => lines.map((line) => line.match(pattern));
  try {
    return script.runInContext(context, { timeout: MATCH_SECONDS * 1000 }) as (string[] | null)[];
  } catch {
    throw new CommandError('the pattern takes too long to match; avoid nested repeats', 2);
  } finally {
    context.work = undefined;
  }
}
