/** Finished grades in the cache, so that a batch resumes. Shards that run at once may share them. */
import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { cacheFolder, contentHash, FileCache } from '../../kernel/host/cache.js';
import type { Gradable, Grade } from '../kfetch/grade.js';
import { OPTION_ROWS, type OptionValues } from '../target/option-table.js';
import { programFolder } from './worker-process.js';

/** A grade takes a few kilobytes. */
const MAX_CACHE_BYTES = 128 << 20;

/** A hash of this program's code. */
export async function programKey(): Promise<string> {
  const names = (await readdir(programFolder)).filter((name) => name.endsWith('.js')).sort();
  return filesKey(names.map((name) => path.join(programFolder, name)));
}

async function filesKey(files: readonly string[]): Promise<string> {
  const parts: string[] = [];
  for (const file of files) parts.push(contentHash([path.basename(file), await readFile(file)]));
  return contentHash(parts);
}

/** A hash of every option but those for which the kernel's own key stands. */
export async function optionsKey(options: OptionValues): Promise<string> {
  const parts = OPTION_ROWS.map(async ([name, { cacheKey }]) => {
    if (cacheKey === 'kernel') return '';
    const value = options[name] ?? [];
    return cacheKey === 'files' ? filesKey([value].flat().map(String)) : JSON.stringify(value);
  });
  return contentHash(await Promise.all(parts));
}

/** The same project, which also tells whether a build or a Makefile trial of it has run out of time. */
export function notingTimeouts(
  project: Gradable['project'],
): Gradable['project'] & { timedOut: boolean } {
  const { label, folder } = project;
  const tryMakefile = project.tryMakefile?.bind(project);
  function note<Outcome extends { timedOut?: boolean }>(outcome: Outcome): Outcome {
    if (outcome.timedOut) noting.timedOut = true;
    return outcome;
  }
  const noting: ReturnType<typeof notingTimeouts> = {
    label,
    folder,
    timedOut: false,
    build: (signal, options) => project.build(signal, options).then(note),
    tryMakefile: tryMakefile && ((signal) => tryMakefile(signal).then(note)),
  };
  return noting;
}

function moved(grade: Grade, folder: string, move: (file: string) => string): Grade {
  const findings = grade.findings.map(({ at, ...finding }) =>
    at ? { ...finding, at: { ...at, file: move(at.file) } } : finding,
  );
  return { ...grade, folder, findings };
}

export class KeptResults {
  private readonly cache = new FileCache(cacheFolder('grades'), MAX_CACHE_BYTES);

  /** `folder` is where the submission lies now. */
  get(key: string, folder: string): Grade | undefined {
    const grade = this.cache.get<Grade>(key);
    return grade && moved(grade, folder, (file) => path.resolve(folder, file));
  }

  /** A grade that a timeout has cut short is not kept, since a busy computer may have caused it. */
  async put(key: string, grade: Grade, timedOut: boolean): Promise<void> {
    if (timedOut) return this.cache.remove(key);
    const portable = moved(grade, '', (file) => path.relative(grade.folder, file));
    await this.cache.put(key, portable);
  }
}
