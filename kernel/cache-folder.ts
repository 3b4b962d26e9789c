import path from 'node:path';
import envPaths from 'env-paths';

/** A path inside the user's cache, which `KFETCH_TUI_CACHE` moves. The folder may not exist yet. */
export function cacheFolder(...parts: string[]): string {
  const root = process.env.KFETCH_TUI_CACHE || envPaths('kfetch-tui', { suffix: '' }).cache;
  return path.resolve(root, ...parts);
}
