import { existsSync, realpathSync, statfsSync } from 'node:fs';
import path from 'node:path';
import { cacheFolder } from '../../host/cache.js';
import { UserError } from '../../host/user-error.js';
import { MOVE_CACHE } from './cache-entry.js';

/** The most that a set-up holds on disk at one time. */
const NEEDED_BYTES = { defaultKernel: 1.5e9, withOptions: 3.5e9 };

/** Kbuild works with real paths, and hands them to make and the shell unquoted. */
export const UNFIT_FOR_KBUILD = /[\s:#$%&'"`()*;<>?[\\\]|=,]/;

function gigabytes(bytes: number): string {
  return `${(bytes / 1e9).toFixed(1)} GB`;
}

/** Refuses a cache in which a kernel cannot be built, before minutes are spent on it. */
export function requireFitCache(hasOptions: boolean): void {
  const cache = cacheFolder();
  let existing = cache;
  while (!existsSync(existing)) existing = path.dirname(existing);

  const real = path.join(realpathSync(existing), path.relative(existing, cache));
  const character = UNFIT_FOR_KBUILD.exec(cache + real)?.[0];
  if (character) {
    throw new UserError(
      `Linux cannot be built in ${real}, because its path contains ${JSON.stringify(character)}. ` +
        `Please ${MOVE_CACHE}.`,
    );
  }

  const { bavail, bsize } = statfsSync(existing);
  const needed = hasOptions ? NEEDED_BYTES.withOptions : NEEDED_BYTES.defaultKernel;
  if (bavail * bsize < needed) {
    throw new UserError(
      `The set-up needs ${gigabytes(needed)} in ${cache}, but only ` +
        `${gigabytes(bavail * bsize)} is free. Free some space, or ${MOVE_CACHE}.`,
    );
  }
}
