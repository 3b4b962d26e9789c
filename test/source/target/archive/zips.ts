/** Zips on disk, and zips written byte by byte as no library would. */
import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { onTestFinished } from 'vitest';
import type { Recipe } from '../../../fixtures/graded-drivers/recipe.js';
import { submissionFiles, zipOf } from '../../../support/submission.js';

/** Lasts as long as the current test. */
export function temporaryFolder(): string {
  const folder = realpathSync(mkdtempSync(path.join(tmpdir(), 'kfetch-class-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function saved(name: string, bytes: Buffer | string, folder = temporaryFolder()): string {
  writeFileSync(path.join(folder, name), bytes);
  return path.join(folder, name);
}

export const savedSubmission = async (
  folder: string,
  id: string,
  recipe?: Recipe,
): Promise<string> => saved(`${id}.zip`, await zipOf(submissionFiles(id, recipe)), folder);

/** By default an entry is as Windows writes it: deflated, with no flags and no Unix mode. */
export interface RawEntry {
  readonly name: string | Buffer;
  readonly data?: string | Buffer;
  /** Bit 3 puts the sizes into a data descriptor. */
  readonly flags?: number;
  readonly method?: number;
  readonly mode?: number;
  /** What the headers claim. */
  readonly size?: number;
  readonly crc?: number;
}

function numbers(...fields: [bytes: number, value: number][]): Buffer {
  const bytes = Buffer.alloc(fields.reduce((sum, [length]) => sum + length, 0));
  fields.reduce((at, [length, value]) => bytes.writeUIntLE(value, at, length), 0);
  return bytes;
}

export function rawZip(entries: readonly RawEntry[]): Buffer {
  const [body, listing]: [Buffer[], Buffer[]] = [[], []];
  let offset = 0;
  for (const entry of entries) {
    const [name, data] = [Buffer.from(entry.name), Buffer.from(entry.data ?? '')];
    const { flags = 0, method = data.length > 0 ? 8 : 0, mode, size = data.length } = entry;
    const packed = method === 8 ? deflateRawSync(data) : data;
    const start = numbers([2, 20], [2, flags], [2, method], [4, 0]);
    const sizes = numbers([4, entry.crc ?? crc32(data)], [4, packed.length], [4, size]);
    const lengths = numbers([2, name.length], [2, 0]);
    const local = Buffer.concat([
      Buffer.from('PK\x03\x04'),
      ...[start, flags & 8 ? Buffer.alloc(12) : sizes, lengths, name, packed],
      ...(flags & 8 ? [Buffer.from('PK\x07\x08'), sizes] : []),
    ]);
    const madeBy = numbers([2, mode ? 0x314 : 20]);
    const place = numbers([6, 0], [2, 0], [2, mode ?? 0], [4, offset]);
    listing.push(
      Buffer.concat([Buffer.from('PK\x01\x02'), madeBy, start, sizes, lengths, place, name]),
    );
    body.push(local);
    offset += local.length;
  }
  // As Finder does, for a list that is too long for its field.
  const count = entries.length % 0x1_0000;
  const list = Buffer.concat(listing);
  const end = numbers([4, 0], [2, count], [2, count], [4, list.length], [4, offset], [2, 0]);
  return Buffer.concat([...body, list, Buffer.from('PK\x05\x06'), end]);
}
