/** The files of `--copy`. */
import { readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import type { Guest } from '../../kernel/guest/index.js';
import { UserError } from '../../kernel/host/user-error.js';
import { attempt, writeFile } from '../../kernel/user/system-calls.js';
import type { Target } from './index.js';
import type { SessionOptions } from './options.js';

/** Guest files live in guest memory, and may take this share of it. */
const MEMORY_SHARE = 1 / 4;

function refusal(file: string, reason: string): UserError {
  return new UserError(`Cannot copy ${file} into the guest: ${reason}.`);
}

function unreadable(file: string, error: NodeJS.ErrnoException): never {
  throw refusal(file, error.code === 'ENOENT' ? 'there is no such file' : error.message);
}

export async function checkCopiedFiles({
  copy = [],
  memoryMegabytes,
}: SessionOptions): Promise<void> {
  const limit = memoryMegabytes * MEMORY_SHARE;
  const names = new Set<string>();
  let bytes = 0;
  for (const file of copy) {
    const status = await stat(file).catch((error) => unreadable(file, error));
    const name = path.basename(file);
    if (!status.isFile()) throw refusal(file, 'it is not a file. Give --copy once for each file');
    if (names.has(name)) throw refusal(file, `another file would be /${name} too. Rename one`);
    names.add(name);
    bytes += status.size;
    if (bytes > limit * 2 ** 20) {
      throw refusal(file, `copies may take ${limit} MB, a quarter of its memory. Raise --memory`);
    }
  }
}

async function copyInto(guest: Guest, file: string, bytes: Uint8Array): Promise<void> {
  const target = `/${path.basename(file)}`;
  const error = await guest.run(attempt(writeFile(target, bytes, 0o755)));
  if (error) throw refusal(file, `${target}: ${error.message}`);
}

/**
 * Boots guests that have the files in their `/`, ready to run. The files are read for the first, so a
 * later guest has the same ones, whatever has become of them on the host.
 */
export function withCopiedFiles(
  boot: Target['boot'],
  files: readonly string[] = [],
): Target['boot'] {
  let reading: Promise<Buffer[]> | undefined;
  return async (changes) => {
    const contents = await (reading ??= Promise.all(
      files.map((file) => readFile(file).catch((error) => unreadable(file, error))),
    ));
    const guest = await boot(changes);
    try {
      for (const [index, file] of files.entries()) await copyInto(guest, file, contents[index]!);
      return guest;
    } catch (error) {
      guest.dispose();
      throw error;
    }
  };
}
