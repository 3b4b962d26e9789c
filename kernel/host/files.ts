/** Reads files and folders that may be missing, unreadable, or removed while they are read. */
import { existsSync, readdirSync, realpathSync, statSync, type Dirent, type Stats } from 'node:fs';
import path from 'node:path';

/** Returns undefined if the work throws. It is for files that the caller can do without. */
export function attempt<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Follows links. Returns undefined for one that leads nowhere, or in a circle. */
export function statIfAny(file: string): Stats | undefined {
  return attempt(() => statSync(file, { throwIfNoEntry: false }));
}

export const isFile = (file: string): boolean => statIfAny(file)?.isFile() ?? false;

/** Compares the names only. A folder is within itself. */
export function isWithin(folder: string, file: string): boolean {
  return path.join(file, path.sep).startsWith(path.join(folder, path.sep));
}

/** Everything under a folder. Unlike some versions of Node's recursive `readdir`, it follows no link. */
export function entriesUnder(folder: string): { file: string; entry: Dirent }[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const file = `${folder}/${entry.name}`;
    return [{ file, entry }, ...(entry.isDirectory() ? entriesUnder(file) : [])];
  });
}

/** The part of a path that exists already, and the real path that the whole will have. */
export function resolveNewPath(file: string): { existing: string; real: string } {
  let existing = file;
  while (!existsSync(existing)) existing = path.dirname(existing);
  return { existing, real: path.join(realpathSync(existing), path.relative(existing, file)) };
}
