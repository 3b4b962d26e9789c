import type { Program } from '../../guest/program.js';
import { readFolder, stat } from '../files.js';
import { loadedModules } from '../modules.js';
import { orElse } from '../system-calls.js';
import type { ShellState } from './command.js';
import { PATH } from './run-program.js';

export interface Completion {
  /** With as much put in as all candidates share. */
  readonly line: string;
  readonly cursor: number;
  /** Sorted, and without the folder that they lie in. A folder's name ends with a slash. */
  readonly candidates: readonly string[];
}

/** The word that is being typed. */
interface PartialWord {
  /** Without its quotes. */
  text: string;
  /** The quote that is still open. */
  quote?: string;
  /** The name of the command, if that has been typed. */
  command?: string;
  isRedirected?: boolean;
}

/** Longer than Linux's `PATH_MAX`, so nothing can match. */
const LONGEST_WORD = 4096;

/** The files that are offered beside folders, by what a command's operands are. */
const ACCEPTED_FILES = { commands: 'programs', folders: 'none', modules: 'all' } as const;

/** Unlike the parser, this takes a line that is not finished. */
function wordAtEnd(typed: string): PartialWord {
  let word: PartialWord = { text: '' };
  for (const [piece] of typed.matchAll(/\\[^']|>&|[\s\S]/gu)) {
    const { text, quote, command, isRedirected } = word;
    const isEscape = quote !== "'" && piece.startsWith('\\');
    if (piece === quote) word.quote = undefined;
    else if (isEscape) word.text += piece.slice(1);
    else if (quote) word.text += piece;
    else if (/^['"]$/.test(piece)) word.quote = piece;
    else if (/^[;&|\n]$/.test(piece)) word = { text: '' };
    else if (/^[<>]/.test(piece) || (/^[ \t]$/.test(piece) && text !== '')) {
      const name = command ?? (isRedirected ? undefined : text || undefined);
      word = { text: '', command: name, isRedirected: /^[<>]/.test(piece) };
    } else if (!/^[ \t]$/.test(piece)) word.text += piece;
  }
  return word;
}

/** What may follow in a folder: its folders and links to them, and the files that `accepts` takes. */
function* namesIn(
  folder: string,
  start: string,
  accepts: 'all' | 'programs' | 'none',
): Program<string[]> {
  const names: string[] = [];
  for (const { name, type } of yield* orElse(readFolder(folder), [])) {
    if (!name.startsWith(start) || (name.startsWith('.') && start === '')) continue;
    const needsStatus = type === 'link' || accepts === 'programs';
    const target = needsStatus ? yield* orElse(stat(`${folder}/${name}`), undefined) : undefined;
    const isProgram = target?.type === 'file' && (target.mode & 0o111) !== 0;
    if ((target?.type ?? type) === 'folder') names.push(`${name}/`);
    else if (accepts === 'all' || (accepts === 'programs' && isProgram)) names.push(name);
  }
  return names;
}

function* commandNames(start: string, { commands }: ShellState): Program<string[]> {
  const names = [...commands.keys()];
  for (const folder of PATH) names.push(...(yield* namesIn(folder, start, 'programs')));
  return names.filter((name) => !name.endsWith('/'));
}

function* namesFor(
  { text, command, isRedirected }: PartialWord,
  shell: ShellState,
): Program<string[]> {
  const kind = command === undefined ? 'commands' : shell.commands.get(command)?.completes;
  const folder = text.slice(0, text.lastIndexOf('/') + 1);
  if (!isRedirected && folder === '') {
    if (kind === 'commands') return yield* commandNames(text, shell);
    if (kind === 'modules') return (yield* orElse(loadedModules(), [])).map(({ name }) => name);
  }
  const accepts = (!isRedirected && kind && ACCEPTED_FILES[kind]) || 'all';
  const path = folder.startsWith('/') ? folder : `${shell.workingFolder}/${folder}`;
  return yield* namesIn(path, text.slice(folder.length), accepts);
}

function sharedStart([first = '', ...others]: readonly string[]): string {
  let shared = '';
  for (const character of first) {
    if (!others.every((name) => name.startsWith(shared + character))) break;
    shared += character;
  }
  return shared;
}

function escape(text: string, quote: string | undefined): string {
  if (quote === "'") return text.replaceAll("'", "'\\''");
  return text.replace(quote ? /[$`"\\]/g : /[ $`"'\\;&|<>()*?[\]#]/g, '\\$&');
}

/** Completes the word before the cursor: a command, a module or a path, by where it stands. */
export function* complete(line: string, cursor: number, shell: ShellState): Program<Completion> {
  const typed = line.slice(0, cursor);
  const word = wordAtEnd(typed);
  if (word.command === 'dd') word.text = word.text.replace(/^[io]f=/, '');
  const start = word.text.slice(word.text.lastIndexOf('/') + 1);
  const names = word.text.length > LONGEST_WORD ? [] : yield* namesFor(word, shell);
  // A driver chooses names, and a control code must not get into the line.
  const candidates = [...new Set(names)]
    .filter((name) => name.startsWith(start) && !/\p{Cc}/u.test(name))
    .sort();
  const shared = sharedStart(candidates);
  let added = escape(shared.slice(start.length), word.quote);
  if (candidates.length === 1 && !shared.endsWith('/')) added += `${word.quote ?? ''} `;
  return { line: typed + added + line.slice(cursor), cursor: cursor + added.length, candidates };
}
