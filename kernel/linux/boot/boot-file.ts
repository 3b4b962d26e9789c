/** Reads the files that a user gives a kernel to boot from, which may be gzipped. */
import { readFile, stat } from 'node:fs/promises';
import { gunzipSync } from 'node:zlib';
import { UserError } from '../../host/user-error.js';

/** The limit for an unpacked Image or initramfs. A `defconfig` Image has 22 MB. */
export const MAX_BOOT_FILE_BYTES = 512 << 20;

/** By the first bytes of a file, in hexadecimal. */
const COMPRESSIONS: Readonly<Record<string, string>> = {
  '1f8b': 'gzip',
  '425a68': 'bzip2',
  '5d0000': 'lzma',
  fd377a58: 'xz',
  '894c5a4f': 'lzop',
  '02214c18': 'lz4',
  '28b52ffd': 'zstd',
};

function compressionOf(bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 4);
  return Object.entries(COMPRESSIONS).find(([magic]) => start.startsWith(magic))?.[1];
}

const tooLarge = (subject: string): UserError =>
  new UserError(`${subject} holds more than ${MAX_BOOT_FILE_BYTES >> 20} MB, which is the limit.`);

/** `subject` starts a sentence, such as `The kernel Image.gz`. */
export function unpacked(bytes: Buffer, subject: string): Buffer {
  const compression = compressionOf(bytes);
  if (!compression) return bytes;
  if (compression !== 'gzip') {
    throw new UserError(
      `${subject} is compressed with ${compression}. Unpack it with ${compression} -d; only gzip is read as it is.`,
    );
  }
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_BOOT_FILE_BYTES, chunkSize: 1 << 20 });
  } catch (error) {
    if (error instanceof RangeError) throw tooLarge(subject);
    throw new UserError(
      `${subject} is a damaged gzip file (${(error as Error).message}). Copy or download it again.`,
    );
  }
}

/** Returns a text that changes whenever the file does. `kind` is a noun, such as `kernel`. */
export async function stampOf(file: string, kind: string): Promise<string> {
  const stats = await stat(file, { bigint: true }).catch((error) => unreadable(file, kind, error));
  if (!stats.isFile()) throw new UserError(`The ${kind} ${file} is not a file.`);
  if (stats.size > MAX_BOOT_FILE_BYTES) throw tooLarge(`The ${kind} ${file}`);
  return [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join(' ');
}

export async function readBootFile(file: string, kind: string): Promise<Buffer> {
  await stampOf(file, kind);
  const bytes = await readFile(file).catch((error) => unreadable(file, kind, error));
  return unpacked(bytes, `The ${kind} ${file}`);
}

function unreadable(file: string, kind: string, { code, message }: NodeJS.ErrnoException): never {
  const reason = code === 'ENOENT' ? 'there is no such file' : message;
  throw new UserError(`Cannot read the ${kind} ${file}: ${reason}.`);
}
