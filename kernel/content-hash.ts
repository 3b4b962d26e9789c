import { createHash } from 'node:crypto';

/** SHA-256 of a list. Each part's length is hashed too, so that no two lists run together alike. */
export function contentHash(parts: Iterable<string | Uint8Array>): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(`${Buffer.byteLength(part)}:`).update(part);
  return hash.digest('hex');
}
