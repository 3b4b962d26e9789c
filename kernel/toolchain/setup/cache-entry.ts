/** Folders in the cache that take minutes to make, such as a kernel or unpacked tools. */
import { createHash } from 'node:crypto';
import { statfsSync } from 'node:fs';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cacheFolder } from '../../host/cache.js';
import { resolveNewPath } from '../../host/files.js';
import type { LongJobOptions } from '../../host/progress.js';
import { ToolFailure } from '../../host/run-tool.js';
import { UserError } from '../../host/user-error.js';

/** A process touches its lock twice in this time, so an older lock belongs to one that has died. */
const STALE_LOCK_MS = 20_000;
const LOCK_POLL_MS = 200;

const MOVE_CACHE = 'set KFETCH_TUI_CACHE to another folder';

/** The folder for an entry of some kind, named by everything that shapes its content. */
export function entryFolder(kind: string, inputs: unknown): string {
  const key = createHash('sha256').update(JSON.stringify(inputs)).digest('hex').slice(0, 12);
  return cacheFolder(kind, key);
}

export interface WorkFolders {
  /** An empty folder that becomes the entry. Nothing in it may name its own path. */
  readonly output: string;
  /** A folder that is removed afterwards. */
  readonly scratch: string;
  readonly signal: AbortSignal;
}

export interface EntryMaker<Content> extends LongJobOptions {
  /** The entry's content, or `undefined` if it is absent or damaged. */
  read(): Content | undefined;
  make(folders: WorkFolders): Promise<void>;
}

/**
 * Makes a cache entry, unless another process does so first. An entry appears by one rename when it
 * is complete, so no failure can leave half of one. The lock only saves doing the work twice.
 */
export async function makeEntry<Content>(
  entry: string,
  maker: EntryMaker<Content>,
): Promise<Content> {
  try {
    await mkdir(path.dirname(entry), { recursive: true });
    while (!maker.read() && !(await tryToMake(entry, maker))) {
      maker.onProgress?.({ step: 'Waiting for another kfetch-tui to finish its set-up' });
      await sleep(LOCK_POLL_MS, undefined, { signal: maker.signal });
    }
  } catch (error) {
    maker.signal?.throwIfAborted();
    throw withDiskAdvice(error);
  }
  const content = maker.read();
  if (!content) throw new UserError(`The set-up left ${entry} incomplete. Run it again.`);
  return content;
}

/** Returns false if another process holds the lock, or took it over while we were suspended. */
async function tryToMake<Content>(entry: string, maker: EntryMaker<Content>): Promise<boolean> {
  // This is loaded only when needed, because it hooks the exit of the process.
  const { default: lockfile } = await import('proper-lockfile');
  const locking = { realpath: false, stale: STALE_LOCK_MS };
  const lost = new AbortController();
  const release = await lockfile
    .lock(entry, { ...locking, onCompromised: (error) => lost.abort(error) })
    .catch((error: NodeJS.ErrnoException) => {
      if (error.code !== 'ELOCKED') throw error;
    });
  if (!release) return false;

  let scratch: string | undefined;
  try {
    if (maker.read()) return true;
    await removeUnfinished(
      path.dirname(entry),
      async (of) => of === entry || !(await lockfile.check(of, locking)),
    );
    scratch = await mkdtemp(`${entry}.unfinished-`);
    const output = path.join(scratch, 'output');
    await mkdir(output);
    const signal = AbortSignal.any([lost.signal, ...(maker.signal ? [maker.signal] : [])]);
    await maker.make({ output, scratch, signal });
    signal.throwIfAborted();
    await moveIfPresent(entry, path.join(scratch, 'damaged'));
    await rename(output, entry);
    return true;
  } catch (error) {
    if (lost.signal.aborted) return false;
    throw error;
  } finally {
    // What cannot be removed now is removed by the next set-up.
    if (scratch) await remove(scratch).catch(() => {});
    await release().catch(() => {});
  }
}

/** Removes what killed set-ups left behind. */
async function removeUnfinished(
  folder: string,
  isDead: (entry: string) => Promise<boolean>,
): Promise<void> {
  for (const name of await readdir(folder)) {
    const key = /^(\w+)\.unfinished-/.exec(name)?.[1];
    if (!key || !(await isDead(path.join(folder, key)))) continue;
    // Renamed first, so that an owner who was only suspended cannot publish a half-removed folder.
    const trash = path.join(folder, `${name}x`);
    await moveIfPresent(path.join(folder, name), trash);
    await remove(trash);
  }
}

function remove(folder: string): Promise<void> {
  return rm(folder, { recursive: true, force: true, maxRetries: 3 });
}

async function moveIfPresent(from: string, to: string): Promise<void> {
  await rename(from, to).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
}

/** Turns a full or unusable disk into advice, whether we met it or a tool did. */
function withDiskAdvice(error: unknown): unknown {
  const { code = '', message } = error as NodeJS.ErrnoException;
  const output = error instanceof ToolFailure ? error.output : '';
  if (
    ['ENOSPC', 'EDQUOT'].includes(code) ||
    /No space left on device|quota exceeded|enough free space/i.test(output)
  ) {
    return new UserError(
      `The disk of ${cacheFolder()} filled up during the set-up. Free some space, or ${MOVE_CACHE}.`,
    );
  }
  if (['EACCES', 'EPERM', 'EROFS', 'ENOTDIR', 'EEXIST'].includes(code)) {
    return new UserError(
      `Cannot write to the cache ${cacheFolder()} (${message}). Fix that, or ${MOVE_CACHE}.`,
    );
  }
  return error;
}

/** The most that a set-up holds on disk at one time. */
const NEEDED_BYTES = { defaultKernel: 1.5e9, withOptions: 3.5e9 };

/** Kbuild works with real paths, and hands them to make and the shell unquoted. */
export const UNSAFE_FOR_KBUILD = /[\s:#$%&'"`()*;<>?[\\\]|=,]/;

function gigabytes(bytes: number): string {
  return `${(bytes / 1e9).toFixed(1)} GB`;
}

/** Refuses a cache in which a kernel cannot be built, before minutes are spent on it. */
export function requireUsableCache(hasOptions: boolean): void {
  const cache = cacheFolder();
  const { existing, real } = resolveNewPath(cache);
  const character = UNSAFE_FOR_KBUILD.exec(cache + real)?.[0];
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
