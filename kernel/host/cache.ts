/** The user's cache: where it is, how its keys are made, and a store of files with a size limit. */
import { createHash, randomUUID } from 'node:crypto';
import { readFileSync, utimesSync } from 'node:fs';
import { mkdir, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { deserialize, serialize } from 'node:v8';
import envPaths from 'env-paths';
import { attempt } from './files.js';

/** A path inside the user's cache, which `KFETCH_TUI_CACHE` moves. The folder may not exist yet. */
export function cacheFolder(...parts: string[]): string {
  const root = process.env.KFETCH_TUI_CACHE || envPaths('kfetch-tui', { suffix: '' }).cache;
  return path.resolve(root, ...parts);
}

/** The SHA-256 of a list. Lengths are hashed too, so that ['ab', 'c'] and ['a', 'bc'] differ. */
export function contentHash(parts: Iterable<string | Uint8Array>): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${Buffer.byteLength(part)}:`).update(part);
  return hash.digest('hex');
}

const MAX_BYTES = 512 << 20;
/** A cache is measured at the first write, and whenever this share of its limit has been written. */
const SHARE_BETWEEN_PRUNINGS = 1 / 32;
const HASH_LENGTH = contentHash([]).length;

/** This is kept by folder, because a batch opens the same cache again for each submission. */
const bytesSincePruning = new Map<string, number>();

/**
 * Files named by a hash of what they were made from. Several processes may share the folder. It
 * only saves time, so a file that cannot be written, or that is damaged, is merely absent.
 */
export class FileCache {
  private readonly beingWritten = new Map<string, unknown>();

  constructor(
    private readonly folder: string,
    private readonly maxBytes = MAX_BYTES,
  ) {}

  /** The path of a file if it is there, which counts as a use of it. */
  use(name: string): string | undefined {
    const file = path.join(this.folder, name);
    return attempt(() => {
      utimesSync(file, new Date(), new Date());
      return file;
    });
  }

  get<Value>(name: string): Value | undefined {
    const file = this.use(name);
    if (!file) return this.beingWritten.get(name) as Value | undefined;
    return attempt(() => {
      const stored = readFileSync(file);
      const payload = stored.subarray(HASH_LENGTH);
      const isIntact = stored.toString('latin1', 0, HASH_LENGTH) === contentHash([payload]);
      return isIntact ? (deserialize(payload) as Value) : undefined;
    });
  }

  async put(name: string, value: unknown): Promise<void> {
    const payload = serialize(value);
    this.beingWritten.set(name, value);
    await this.putFile(name, (file) => writeFile(file, [contentHash([payload]), payload]));
    this.beingWritten.delete(name);
  }

  /** Lets `write` make the file under another name, so that no reader sees half of it. */
  async putFile(name: string, write: (file: string) => Promise<void>): Promise<void> {
    const partial = path.join(this.folder, `${randomUUID()}.partial`);
    try {
      await mkdir(this.folder, { recursive: true });
      await write(partial);
      const { size } = await stat(partial);
      await rename(partial, path.join(this.folder, name));
      const written = (bytesSincePruning.get(this.folder) ?? Infinity) + size;
      bytesSincePruning.set(this.folder, written);
      if (written > this.maxBytes * SHARE_BETWEEN_PRUNINGS) await this.prune();
    } catch {
      await this.remove(path.basename(partial));
    }
  }

  async remove(name: string): Promise<void> {
    await rm(path.join(this.folder, name), { force: true }).catch(() => {});
  }

  /** Removes what was used longest ago until the rest fits. */
  private async prune(): Promise<void> {
    bytesSincePruning.set(this.folder, 0);
    const files = [];
    for (const name of await readdir(this.folder)) {
      const stats = await stat(path.join(this.folder, name)).catch(() => undefined);
      if (stats) files.push({ name, size: stats.size, used: stats.mtimeMs });
    }
    let total = 0;
    for (const { name, size } of files.sort((a, b) => b.used - a.used)) {
      total += size;
      if (total > this.maxBytes) await this.remove(name);
    }
  }
}
