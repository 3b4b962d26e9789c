/** Chooses the entries that a build may need. A devkit, `.git` or an Image is never unpacked. */
import {
  isForeignFolder,
  isProduct,
  isSourceName,
} from '../../../kernel/toolchain/kbuild/file-kinds.js';
import { quote } from '../../text/foreign-text.js';
import { ARCHIVE_LIMITS as LIMITS, ArchiveError, MEGABYTE, tooLarge, ZIP_AGAIN } from './limits.js';
import type { ZipEntry } from './zip-file.js';

/** What macOS, Windows, editors and tools add by themselves. */
const LITTER = /(^|\/)(\.|(__MACOSX|node_modules)\/|(Thumbs\.db|desktop\.ini)$)/;

export const isSource = (file: string): boolean => isSourceName(file) || /\.m?[tj]s$/i.test(file);

/** From the top down, as far as the limit on depth. */
function foldersOf(file: string): string[] {
  const parts = file.split('/', LIMITS.depth + 1).slice(0, -1);
  return parts.map((_, index) => parts.slice(0, index + 1).join('/'));
}

/** The entries that are the student's own. */
export function ownEntries(all: readonly ZipEntry[], word?: string): ZipEntry[] {
  const entries = all.filter((entry) => entry.kind !== 'folder' && !LITTER.test(entry.path));
  const paths = new Set(entries.map((entry) => entry.path));
  const exists = (file: unknown): boolean => paths.has(String(file).replaceAll('\\', '/'));
  const isTree = (folder: string): boolean => isForeignFolder(folder, exists);
  // The student's own folder may have any name, such as `hw3-with-devkit`.
  const driverName = new RegExp(`(^|/)${word}[^/]*\\.c$`, 'i');
  const holders = new Set(
    [...paths].filter((file) => word && driverName.test(file)).flatMap(foldersOf),
  );
  const verdicts = new Map<string, boolean>();
  const isForeign = (folder: string): boolean => {
    if (!verdicts.has(folder)) verdicts.set(folder, !holders.has(folder) && isTree(folder));
    return verdicts.get(folder)!;
  };
  return entries.filter((entry) => entry.path !== '' && !foldersOf(entry.path).some(isForeign));
}

/** Why a name cannot be a file's on every system, if it cannot. */
function flawOf(file: string): string | undefined {
  if (Buffer.byteLength(file) > LIMITS.pathBytes) return `is longer than ${LIMITS.pathBytes} bytes`;
  const parts = file.split('/');
  if (parts.length > LIMITS.depth) return `lies more than ${LIMITS.depth} folders deep`;
  if (parts.some((part) => Buffer.byteLength(part) > LIMITS.nameBytes))
    return `has a part of more than ${LIMITS.nameBytes} bytes`;
  return file.includes('\0') ? 'has a NUL in its name' : undefined;
}

/** Every source, or else a refusal. Other files follow, the smallest first, while there is room. */
export function entriesToUnpack(archive: string, own: readonly ZipEntry[]): ZipEntry[] {
  const files = own.filter((entry) => entry.kind === 'file' && !isProduct(entry.path));
  const sources = files.filter((entry) => isSource(entry.path));
  if (sources.length > LIMITS.files) throw tooLarge(archive, `${LIMITS.files} source files`);
  let room = sources.reduce((left, { size }) => left - size, LIMITS.megabytes * MEGABYTE);
  if (room < 0) throw tooLarge(archive, `${LIMITS.megabytes} MB of source`);
  for (const entry of sources) {
    const flaw = flawOf(entry.path);
    if (flaw)
      throw new ArchiveError(
        archive,
        `is not unpacked: ${quote(entry.path)} ${flaw}. ${ZIP_AGAIN}`,
      );
  }

  const others = files
    .filter((entry) => entry.size <= LIMITS.otherFileMegabytes * MEGABYTE)
    .filter((entry) => !isSource(entry.path) && !flawOf(entry.path))
    .sort((a, b) => a.size - b.size)
    .slice(0, LIMITS.files - sources.length)
    .filter(({ size }) => (room -= size) >= 0);
  return [...sources, ...others];
}
