/** Reads and compiles a driver's main file, and every file that it imports. */
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { isFile } from '../../host/files.js';
import { displayText, normalise } from '../../host/source-text.js';
import type { Compilation } from './compiler.js';
import type { ImportRequest } from './module-syntax.js';

export const API_SPECIFIER = 'kfetch-tui/driver';
export const SOURCE_NAME = /\.m?[tj]s$/i;
const MAX_FILE_BYTES = 1 << 20;
const MAX_FILES = 500;

/** A fault in the text of one of the driver's files. */
export class SourceError extends Error {
  constructor(
    message: string,
    readonly line: number,
    /** Counted from 1. */
    readonly column?: number,
  ) {
    super(message);
  }
}

export interface Source {
  readonly file: string;
  readonly text: string;
  /** Absent if the file has a fault. */
  readonly compilation?: Compilation;
  readonly errors: SourceError[];
  /** The file of each relative import that was found. */
  readonly resolved: Map<ImportRequest, string>;
}

export interface Sources {
  /** The main file comes first. */
  readonly files: readonly Source[];
  /** The paths that were tried for an import and do not exist. */
  readonly missing: readonly string[];
}

/** Gives the compilation of a text, or what is wrong with it. */
export type Compile = (text: string) => Promise<Compilation | SourceError>;

/** As for TypeScript, `./a.js` and `./a` may mean `./a.ts`. */
function candidatesFor(importer: string, specifier: string): string[] {
  const named = path.resolve(path.dirname(importer), specifier);
  if (SOURCE_NAME.test(named)) return [named.replace(/js$/, 'ts'), named];
  return [`${named}.ts`, path.join(named, 'index.ts'), `${named}.js`];
}

function readText(file: string): string | SourceError {
  try {
    if (statSync(file).size <= MAX_FILE_BYTES) return displayText(normalise(readFileSync(file)));
    return new SourceError('A file of a driver may have at most 1 MB. Split it.', 1);
  } catch (error) {
    return new SourceError(`Cannot read the file: ${(error as Error).message}`, 1);
  }
}

async function readSource(file: string, compile: Compile): Promise<Source> {
  const text = readText(file);
  if (text instanceof SourceError) return { file, text: '', errors: [text], resolved: new Map() };
  const compilation = await compile(text);
  if (compilation instanceof SourceError)
    return { file, text, errors: [compilation], resolved: new Map() };
  return { file, text, compilation, errors: [], resolved: new Map() };
}

export async function readSources(main: string, compile: Compile): Promise<Sources> {
  const wanted = new Set([main]);
  const files: Source[] = [];
  const missing: string[] = [];
  for (const file of wanted) {
    const source = await readSource(file, compile);
    files.push(source);
    for (const request of source.compilation?.imports ?? []) {
      const { specifier, line } = request;
      const refuse = (reason: string): void =>
        void source.errors.push(new SourceError(`Cannot import '${specifier}': ${reason}.`, line));
      if (specifier === API_SPECIFIER) continue;
      if (!/^\.\.?(\/|$)/.test(specifier)) {
        refuse(
          `a driver can import only '${API_SPECIFIER}' and its own files, such as './logo.js'`,
        );
        continue;
      }
      const candidates = candidatesFor(file, specifier);
      const found = candidates.find(isFile);
      if (!found) {
        missing.push(...candidates);
        refuse(`there is no file ${path.relative(path.dirname(main), candidates[0]!)}`);
      } else if (!wanted.has(found) && wanted.size >= MAX_FILES) {
        refuse(`a driver may have at most ${MAX_FILES} files`);
      } else {
        source.resolved.set(request, found);
        wanted.add(found);
      }
    }
  }
  return { files, missing };
}
