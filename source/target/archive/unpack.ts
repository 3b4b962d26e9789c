/** Writes a zip's own files into a folder. It makes nothing but plain files and folders. */
import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { UserError } from '../../../kernel/host/user-error.js';
import { quote } from '../../text/foreign-text.js';
import { ArchiveError, ZIP_AGAIN } from './limits.js';
import { entriesToUnpack, isSource, ownEntries } from './selection.js';
import { withZipEntries } from './zip-file.js';

/** What a name gives that is taken: by a folder, by a file above it, or in another case. */
const CLASHES = ['EEXIST', 'EISDIR', 'ENOTDIR'];

export interface Unpacked {
  /** What was written, by its path in the zip. */
  readonly files: ReadonlyMap<string, Buffer>;
  /** The student's own entries that were not: links, build products and large files. */
  readonly leftOut: readonly string[];
}

export const cannotUnpack = (archive: string, error: unknown): UserError =>
  new UserError(
    `Cannot unpack ${archive} (${(error as NodeJS.ErrnoException).code}). ` +
      'Free some space for temporary files, or set TMPDIR to another folder.',
  );

/** Gives false if the name is taken. */
function create(archive: string, file: string, bytes: Buffer): boolean {
  try {
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, bytes, { flag: 'wx' });
    return true;
  } catch (error) {
    if (CLASHES.includes((error as NodeJS.ErrnoException).code ?? '')) return false;
    throw cannotUnpack(archive, error);
  }
}

/** `folder` must be new, so that no link lies in it. The name of the driver's file may start with `word`. */
export function unpack(zip: string, folder: string, word?: string): Promise<Unpacked> {
  const archive = path.basename(zip);
  return withZipEntries(zip, async (entries) => {
    const own = ownEntries(entries, word);
    const files = new Map<string, Buffer>();
    for (const entry of entriesToUnpack(archive, own)) {
      const bytes = await entry.read();
      if (files.get(entry.path)?.equals(bytes)) continue;
      if (create(archive, path.join(folder, entry.path), bytes)) {
        files.set(entry.path, bytes);
      } else if (isSource(entry.path)) {
        const cause = `is not unpacked: two different entries have the name ${quote(entry.path)}.`;
        throw new ArchiveError(archive, `${cause} ${ZIP_AGAIN}`);
      }
    }
    return { files, leftOut: own.map((entry) => entry.path).filter((file) => !files.has(file)) };
  });
}
