/**
 * Runs the bundle of `worker.ts`. Much of a start would go into compiling JavaScript that runs only
 * once, so V8's compiled form of it is kept in the cache. Node 20 can do that only for a script.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';
import { cacheFolder } from '../../kernel/cache-folder.js';
import { contentHash } from '../../kernel/content-hash.js';
import { FileCache } from '../../kernel/file-cache.js';

const MAX_CACHE_BYTES = 16 << 20;
/** V8 compiles a function when it first runs, and by then all that a start needs has run. */
const SAVE_DELAY_MS = 2000;
const WORTHWHILE_GROWTH = 1.05;

type Bundle = (require: NodeJS.Require, filename: string) => void;

const filename = fileURLToPath(new URL('./session-worker.cjs', import.meta.url));
const text = readFileSync(filename);
const name = contentHash([text, process.version, process.arch]);
const cache = new FileCache(cacheFolder('code'), MAX_CACHE_BYTES);
const cachedData = cache.get<Buffer>(name);
const script = new Script(`(function (require, __filename) {${text.toString('latin1')}\n})`, {
  filename,
  cachedData,
});
(script.runInThisContext() as Bundle)(createRequire(filename), filename);

// A start on the other kernel adds its functions to those that were there.
setTimeout(() => {
  const compiled = script.createCachedData();
  const known = cachedData && !script.cachedDataRejected ? cachedData.length : 0;
  if (compiled.length > known * WORTHWHILE_GROWTH) void cache.put(name, compiled);
}, SAVE_DELAY_MS).unref();
