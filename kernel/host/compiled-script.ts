/**
 * Runs a bundle that is a plain script. Much of a start would go into compiling JavaScript that runs
 * only once, so V8's compiled form of it is kept in the cache. Node 20 cannot do that for a module.
 */
import { isAscii } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { Script } from 'node:vm';
import { cacheFolder, contentHash, FileCache } from './cache.js';

const MAX_CACHE_BYTES = 16 << 20;
/** V8 compiles a function when it first runs, and by then all that a start needs has run. */
const SAVE_DELAY_MS = 2000;
const WORTHWHILE_GROWTH = 1.05;

type Bundle = (require: NodeJS.Require, filename: string, exports: object) => Promise<void>;

/** The script may use `await` at its top level. Returns the exports of its entry point. */
export async function runCompiled<Exports>(url: URL): Promise<Exports> {
  const filename = fileURLToPath(url);
  const bytes = readFileSync(filename);
  const name = contentHash([bytes, process.version, process.arch]);
  const cache = new FileCache(cacheFolder('code'), MAX_CACHE_BYTES);
  const cachedData = cache.get<Buffer>(name);
  const text = bytes.toString(isAscii(bytes) ? 'latin1' : 'utf8');
  const script = new Script(
    `(async function (require, __filename, scriptExports) {'use strict';${text}\n})`,
    { filename, cachedData },
  );

  // A start that runs other code, as on the other kernel, adds its functions to the cached ones.
  const known = cachedData && !script.cachedDataRejected ? cachedData.length : 0;
  setTimeout(() => {
    const compiled = script.createCachedData();
    if (compiled.length > known * WORTHWHILE_GROWTH) void cache.put(name, compiled);
  }, SAVE_DELAY_MS).unref();

  const exports = {};
  await (script.runInThisContext() as Bundle)(createRequire(filename), filename, exports);
  return exports as Exports;
}
