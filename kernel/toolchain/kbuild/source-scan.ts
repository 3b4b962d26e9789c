/**
 * Reads a driver's files from disk. It does so synchronously: the guest shares this event loop, and
 * each of a hundred small reads would otherwise wait for a turn.
 */
import { readdirSync, readFileSync, realpathSync, type Dirent, type Stats } from 'node:fs';
import path from 'node:path';
import { attempt, isWithin, statIfAny } from '../../host/files.js';
import { normalise } from '../../host/source-text.js';
import { UserError } from '../../host/user-error.js';
import { isDevkit } from './devkit.js';
import { isCode, isForeignFolder, isMakefile, isProduct, isSourceName } from './file-kinds.js';
import { includesOf, makefileWords } from './source-syntax.js';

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

export function unreadable(file: string, error: unknown): UserError {
  const { code } = error as NodeJS.ErrnoException;
  return new UserError(
    `Cannot read ${file} (${code}). Check that it is there, and its permissions.`,
  );
}

/** The inputs of a build, as they were on disk at one time. */
export interface SourceScan {
  /** Normalised contents by absolute path, sorted. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** The same files, byte for byte. */
  readonly stored: ReadonlyMap<string, Buffer>;
  /** Those files, and the ones that they include but that do not exist yet. */
  readonly wanted: ReadonlySet<string>;
}

/** Where a scan begins, and how far it may go. */
export interface ScanArea {
  readonly folder: string;
  /** For other people's code: whatever lies outside the folder, also by a link, is not there. */
  readonly isConfined?: boolean;
}

function statInArea(file: string, { folder, isConfined }: ScanArea): Stats | undefined {
  const real = realpathSync.native;
  const isInside = (): boolean => isWithin(folder, file) && isWithin(real(folder), real(file));
  return !isConfined || attempt(isInside) ? statIfAny(file) : undefined;
}

/** The files under a folder that have the name of a source. Links are followed, but not in circles. */
export function listSources(area: ScanArea, top = area.folder): string[] {
  const sources: string[] = [];
  const visited = new Set<string>();
  const folders = [top];
  let count = 0;
  for (const folder of folders) {
    let entries: Dirent[] = [];
    try {
      const real = realpathSync.native(folder);
      if (!visited.has(real)) entries = readdirSync(folder, { withFileTypes: true });
      visited.add(real);
    } catch (error) {
      if (folder === top) throw unreadable(top, error);
    }
    count += entries.length;
    if (count > LIMITS.entries) throw new TooLargeError(top, `${LIMITS.entries} files and folders`);
    for (const entry of entries) {
      const file = path.join(folder, entry.name);
      const kind = entry.isSymbolicLink() ? statInArea(file, area) : entry;
      if (kind?.isFile() && isSourceName(file)) sources.push(file);
      else if (kind?.isDirectory() && !isForeignFolder(file)) folders.push(file);
    }
  }
  return sources;
}

/** What a Makefile's word brings in: a small text file outside a devkit, or the headers of an `-I` folder. */
function filesNamedBy(word: string, folder: string, area: ScanArea): string[] {
  if (word.startsWith('-I../')) {
    const headers = path.join(folder, word.slice('-I'.length));
    if (!statInArea(headers, area) || isForeignFolder(path.dirname(headers))) return [];
    return attempt(() => listSources(area, headers))?.filter((file) => file.endsWith('.h')) ?? [];
  }
  if (/^[-/]|\$/.test(word) || isProduct(word)) return [];
  const file = path.join(folder, word);
  const stats = statInArea(file, area);
  if (!stats?.isFile() || stats.size > MAX_NAMED_BYTES) return [];
  const steps = word.split('/').slice(0, -1);
  if (steps.some((_, last) => isDevkit(path.join(folder, ...steps.slice(0, last + 1))))) return [];
  return attempt(() => !readFileSync(file).includes(0)) ? [file] : [];
}

function referencesOf(file: string, content: Buffer, area: ScanArea): string[] {
  const folder = path.dirname(file);
  if (isMakefile(file)) {
    return [...new Set(makefileWords(content))].flatMap((word) => filesNamedBy(word, folder, area));
  }
  return (isCode(file) ? includesOf(content) : [])
    .filter(({ name, quoted }) => quoted && !path.isAbsolute(name))
    .map(({ name }) => path.join(folder, name));
}

/** Reads these files and all that they refer to. */
export function scanSources(area: ScanArea, start: readonly string[]): SourceScan {
  const top = area.folder;
  const stored = new Map<string, Buffer>();
  const wanted = new Set(start);
  const files: [string, Buffer][] = [];
  let bytes = 0;
  for (const file of wanted) {
    const stats = statInArea(file, area);
    if (!stats?.isFile()) continue;
    bytes += stats.size;
    if (files.length >= LIMITS.files) throw new TooLargeError(top, `${LIMITS.files} source files`);
    if (bytes > LIMITS.megabytes << 20) {
      throw new TooLargeError(top, `${LIMITS.megabytes} MB of source`);
    }
    try {
      stored.set(file, readFileSync(file));
    } catch (error) {
      throw unreadable(file, error);
    }
    const content = normalise(stored.get(file)!);
    files.push([file, content]);
    for (const reference of referencesOf(file, content, area)) wanted.add(reference);
  }
  return { files: new Map(files.sort(([a], [b]) => (a < b ? -1 : 1))), stored, wanted };
}
