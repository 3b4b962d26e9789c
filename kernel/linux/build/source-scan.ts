import type { Stats } from 'node:fs';
import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import path from 'node:path';
import { UserError } from '../../user-error.js';
import { isCode, isForeignFolder, isMakefile, isProduct, isSourceName } from './file-kinds.js';
import { includesOf, makefileWords } from './source-syntax.js';
import { normalise } from './source-text.js';

export const LIMITS = { entries: 10_000, files: 500, megabytes: 16 } as const;
/** A larger file that a Makefile names, such as a kernel Image, is no input of the build. */
const MAX_NAMED_BYTES = 1 << 20;

export class TooLargeError extends UserError {
  constructor(folder: string, what: string) {
    super(
      `${folder} is too large for a driver's folder: it has more than ${what}. ` +
        "Name the driver's own folder, or its .c file.",
    );
  }
}

/** The inputs of a build, as they were on disk at one time. */
export interface Scan {
  /** Normalised contents by absolute path, sorted. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** Those files, and the ones that they include but that do not exist yet. */
  readonly wanted: ReadonlySet<string>;
}

const statIfAny = (file: string): Promise<Stats | undefined> => stat(file).catch(() => undefined);

/** The files under a folder that have the name of a source. Links are followed, but not in circles. */
export async function listSources(top: string): Promise<string[]> {
  const sources: string[] = [];
  const visited = new Set<string>();
  const folders = [top];
  let count = 0;
  for (const folder of folders) {
    const real = await realpath(folder).catch(() => folder);
    if (visited.has(real)) continue;
    visited.add(real);
    const entries = await readdir(folder, { withFileTypes: true }).catch((error: Error) => {
      if (folder === top) throw new UserError(`Cannot read ${top}: ${error.message}`);
      return [];
    });
    count += entries.length;
    if (count > LIMITS.entries) throw new TooLargeError(top, `${LIMITS.entries} files and folders`);
    for (const entry of entries) {
      const file = path.join(folder, entry.name);
      const kind = entry.isSymbolicLink() ? await statIfAny(file) : entry;
      if (kind?.isFile() && isSourceName(file)) sources.push(file);
      else if (kind?.isDirectory() && !isForeignFolder(file)) folders.push(file);
    }
  }
  return sources;
}

/** What a Makefile's word brings in: a small text file, or the headers of an `-I` folder. */
async function filesNamedBy(word: string, folder: string): Promise<string[]> {
  if (word.startsWith('-I../')) {
    const headers = path.join(folder, word.slice('-I'.length));
    if (isForeignFolder(path.dirname(headers))) return [];
    return (await listSources(headers).catch(() => [])).filter((file) => file.endsWith('.h'));
  }
  if (/^[-/]|\$/.test(word) || isProduct(word)) return [];
  const file = path.join(folder, word);
  const stats = await statIfAny(file);
  if (!stats?.isFile() || stats.size > MAX_NAMED_BYTES) return [];
  const isText = await readFile(file).then(
    (content) => !content.includes(0),
    () => false,
  );
  return isText ? [file] : [];
}

async function referencesOf(file: string, content: Buffer): Promise<string[]> {
  const folder = path.dirname(file);
  if (isMakefile(file)) {
    const words = [...new Set(makefileWords(content))];
    return (await Promise.all(words.map((word) => filesNamedBy(word, folder)))).flat();
  }
  return (isCode(file) ? includesOf(content) : [])
    .filter(({ name, quoted }) => quoted && !path.isAbsolute(name))
    .map(({ name }) => path.join(folder, name));
}

/** Reads these files and all that they refer to, inside `top` or not. */
export async function scanSources(top: string, start: readonly string[]): Promise<Scan> {
  const wanted = new Set(start);
  const files: [string, Buffer][] = [];
  let bytes = 0;
  for (const file of wanted) {
    const stats = await statIfAny(file);
    if (!stats?.isFile()) continue;
    bytes += stats.size;
    if (files.length >= LIMITS.files) throw new TooLargeError(top, `${LIMITS.files} source files`);
    if (bytes > LIMITS.megabytes << 20) {
      throw new TooLargeError(top, `${LIMITS.megabytes} MB of source`);
    }
    const content = await readFile(file).then(normalise, (error: NodeJS.ErrnoException) => {
      // An editor that saves by renaming may have moved it away just now.
      if (error.code === 'ENOENT') return undefined;
      throw new UserError(`Cannot read ${file} (${error.code}). Check its permissions.`);
    });
    if (!content) continue;
    files.push([file, content]);
    for (const reference of await referencesOf(file, content)) wanted.add(reference);
  }
  return { files: new Map(files.sort(([a], [b]) => (a < b ? -1 : 1))), wanted };
}
