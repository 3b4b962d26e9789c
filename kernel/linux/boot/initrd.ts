/** The user's own initramfs. */
import { UserError } from '../../host/user-error.js';
import { MAX_BOOT_FILE_BYTES, readBootFile, unpacked } from './boot-file.js';
import { readCpio } from './cpio.js';

const PACK_IT = 'Pack one with: find . | cpio -o -H newc | gzip';

/** Files live in RAM twice while the kernel unpacks them, and may take half of what is left. */
const MEMORY_SHARE = 1 / 4;

/**
 * Checks an initramfs, and gives it as plain archives, one after another. As for Linux, a gzipped
 * archive may follow plain ones.
 */
export function plainArchives(bytes: Buffer, subject: string): Buffer {
  const { entries, end } = readCpio(bytes, subject);
  const rest = unpacked(bytes.subarray(end), subject);
  const later = readCpio(rest, subject);
  if (later.end < rest.length || entries + later.entries === 0) {
    const isFirst = end + later.end === 0;
    const cause = !isFirst
      ? `has bytes that belong to no archive at offset ${end + later.end}`
      : rest.toString('latin1', 0, 6) === '070707'
        ? 'is a cpio archive in an old format, which Linux does not read'
        : 'is no cpio archive in the newc format';
    throw new UserError(`${subject} ${cause}. ${PACK_IT}`);
  }
  return rest.length > 0 ? Buffer.concat([bytes.subarray(0, end), rest]) : bytes;
}

export async function readInitrd(file: string, memoryMegabytes: number): Promise<Buffer> {
  const subject = `The initramfs ${file}`;
  const archives = plainArchives(await readBootFile(file, 'initramfs'), subject);
  const megabytes = Math.ceil(archives.length / 2 ** 20);
  if (megabytes <= memoryMegabytes * MEMORY_SHARE) return archives;
  throw new UserError(
    `${subject} holds ${megabytes} MB, and may take a quarter of the guest's memory. ` +
      (archives.length > MAX_BOOT_FILE_BYTES
        ? 'Make it smaller.'
        : `Raise --memory to ${megabytes / MEMORY_SHARE} or more.`),
  );
}
