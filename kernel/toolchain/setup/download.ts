/** Downloads the source of Linux from kernel.org. */
import { createHash } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { UserError } from '../../host/user-error.js';

/** The version of the course's kernel. */
export const PREFERRED_VERSION = '6.8';

export const UPSTREAM = {
  url: 'https://cdn.kernel.org/pub/linux/kernel/v6.x/linux-6.8.tar.xz',
  sha256: 'c969dea4e8bb6be991bbf7c010ba0e0a5643a3a8d8fb0a2aaa053406f1e965f3',
};

/** Far above any kernel tarball, so that an endless answer cannot fill the disk. */
const MAX_BYTES = 1 << 30;

/** Saves a download to a file, and rejects unless it has the expected hash. */
export async function download(
  { url, sha256 }: typeof UPSTREAM,
  file: string,
  signal: AbortSignal,
  onFraction: (fraction: number) => void,
): Promise<void> {
  const failure = (reason: string): UserError =>
    new UserError(
      `Could not download ${url}: ${reason}.\n` +
        'Try again, or fetch the file another way and pass it with --linux-source.',
    );
  const hash = createHash('sha256');

  async function* chunks(): AsyncGenerator<Uint8Array> {
    try {
      const response = await fetch(url, { signal });
      if (!response.ok || !response.body) {
        await response.body?.cancel();
        throw new Error(`the server answered ${response.status}`);
      }
      const total = Number(response.headers.get('content-length'));
      let received = 0;
      for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
        received += chunk.length;
        if (Math.max(received, total) > MAX_BYTES) throw new Error('it is larger than 1 GiB');
        if (total) onFraction(Math.min(1, received / total));
        hash.update(chunk);
        yield chunk;
      }
    } catch (error) {
      signal.throwIfAborted();
      const { message, cause } = error as Error;
      throw failure((cause instanceof Error && cause.message) || message);
    }
  }

  await pipeline(chunks, createWriteStream(file));
  const actual = hash.digest('hex');
  if (actual !== sha256) throw failure(`its SHA-256 is ${actual}, but should be ${sha256}`);
}
