/** Finished grades in the cache, so that a batch resumes. Shards that run at once may share them. */
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { cacheFolder, contentHash, FileCache } from '../../kernel/host/cache.js';
import type { Grade } from '../kfetch/grade.js';
import type { SessionOptions } from '../target/options.js';
import { programFolder } from './worker-process.js';

/** A grade takes a few kilobytes. */
const MAX_CACHE_BYTES = 128 << 20;
/** How the build's tools are said to have run out of time, which a busy computer may have caused. */
const OUT_OF_TIME = /still ran after \d+ s/;

export async function fileHash(file: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(file)) hash.update(chunk as Buffer);
  return hash.digest('hex');
}

/** A hash of this program's code, and of the options but for the driver and the kernel. */
export async function settingKeyOf(options: SessionOptions): Promise<string> {
  const { harts, memoryMegabytes, hostname, append, parameters, copy } = options;
  const code = (await readdir(programFolder)).filter((name) => name.endsWith('.js')).sort();
  const files = [...code.map((name) => path.join(programFolder, name)), ...copy];
  return contentHash([
    JSON.stringify([harts, memoryMegabytes, hostname, append, parameters]),
    ...files.map((file) => path.basename(file)),
    ...(await Promise.all(files.map(fileHash))),
  ]);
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

  /** A grade that the clock has cut short is not final, so it is not kept. */
  async put(key: string, grade: Grade): Promise<void> {
    const isLate = grade.findings.some(
      ({ kind, message }) => kind === 'build' && OUT_OF_TIME.test(message),
    );
    if (isLate) return this.cache.remove(key);
    await this.cache.put(
      key,
      moved(grade, '', (file) => path.relative(grade.folder, file)),
    );
  }
}
