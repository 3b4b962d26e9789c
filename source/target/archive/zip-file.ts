/** Reads a zip that may be damaged or may lie. Every fault of it is an `ArchiveError`. */
import { closeSync, constants, fstatSync, openSync } from 'node:fs';
import path from 'node:path';
import { crc32, inflateRawSync } from 'node:zlib';
import * as yauzl from 'yauzl';
import { UserError } from '../../../kernel/host/user-error.js';
import { S_IFDIR, S_IFMT, S_IFREG } from '../../../kernel/user/abi.js';
import { quote } from '../../text/foreign-text.js';
import { escapeOf, isAboutName, nameDecoder, tidyPath } from './entry-names.js';
import { FileReader } from './file-reader.js';
import { ARCHIVE_LIMITS as LIMITS, ArchiveError, MEGABYTE, tooLarge, ZIP_AGAIN } from './limits.js';

/** Files that people rename to `.zip`, by the bytes that they start with. */
const OTHER_FORMATS: readonly (readonly [name: string, start: RegExp])[] = [
  ['a RAR archive', /^526172211a07/],
  ['a 7z archive', /^377abcaf271c/],
  ['a gzip file, such as a .tar.gz', /^1f8b/],
  ['a bzip2 file', /^425a68/],
  ['an xz file', /^fd377a585a00/],
  ['a Zstandard file', /^28b52ffd/],
  ['a PDF document', /^25504446/],
  // "ustar" at byte 257
  ['a tar archive', /^.{514}7573746172/],
];

const HEAD_BYTES = 262;

const CENTRAL_HEADER = 'PK\x01\x02';
const END_RECORD = { signature: 'PK\x05\x06', bytes: 22, commentLengthAt: 20, mostComment: 0xffff };
const [STORED, DEFLATED] = [0, 8];
const METHODS: Readonly<Record<number, string>> = {
  9: 'Deflate64, which Windows uses for very large folders',
  12: 'bzip2',
  14: 'LZMA',
  93: 'Zstandard',
  95: 'xz',
  98: 'PPMd',
};
/** The systems whose entries carry a Unix mode: Unix and macOS. */
const UNIX_HOSTS = [3, 19];
const DOS_FOLDER = 0x10;

export interface ZipEntry {
  /** Relative, and never leading upwards. */
  readonly path: string;
  /** `other` is a symbolic link or a device. */
  readonly kind: 'file' | 'folder' | 'other';
  /** As declared. `read` gives exactly this many bytes, or fails. */
  readonly size: number;
  read(): Promise<Buffer>;
}

function kindOf(
  { versionMadeBy, externalFileAttributes }: yauzl.Entry,
  name: string,
): ZipEntry['kind'] {
  const type = UNIX_HOSTS.includes(versionMadeBy >> 8) && (externalFileAttributes >>> 16) & S_IFMT;
  if (name.endsWith('/') || type === S_IFDIR) return 'folder';
  if (type) return type === S_IFREG ? 'file' : 'other';
  return externalFileAttributes & DOS_FOLDER ? 'folder' : 'file';
}

class ZipFile {
  private zip!: yauzl.ZipFile;

  constructor(
    private readonly name: string,
    private readonly reader: FileReader,
  ) {}

  async list(size: number): Promise<ZipEntry[]> {
    const entries = await this.readListing(this.endOfZip(size)).catch((error: Error) => {
      throw error instanceof ArchiveError ? error : this.damaged(error.message);
    });
    if (entries.length === 0) throw this.refusal(`is an empty archive. ${ZIP_AGAIN}`);
    const decode = nameDecoder(entries);
    return entries.map((entry) => {
      const name = decode(entry);
      // Some tools list the top folder as "/".
      const escape = name !== '/' && escapeOf(name);
      if (escape) throw this.refusal(`is not unpacked: ${quote(name)} ${escape}. ${ZIP_AGAIN}`);
      return {
        path: tidyPath(name),
        kind: kindOf(entry, name),
        size: entry.uncompressedSize,
        read: () => this.read(entry, quote(name)),
      };
    });
  }

  /** Where the end record ends. Some tools and upload forms add bytes after it. */
  private endOfZip(size: number): number {
    if (size === 0) throw this.refusal('is empty: it has 0 bytes. Its upload may have failed.');
    if (size > LIMITS.zipMegabytes * MEGABYTE)
      throw tooLarge(this.name, `${LIMITS.zipMegabytes} MB`);
    const head = this.reader.bytesAt(0, HEAD_BYTES);
    const startsAsZip = head.toString('latin1', 0, 2) === 'PK';
    const [format] = OTHER_FORMATS.find(([, start]) => start.test(head.toString('hex'))) ?? [];
    if (format && !startsAsZip) throw this.refusal(`is not a zip but ${format}. ${ZIP_AGAIN}`);

    const start = Math.max(0, size - END_RECORD.bytes - END_RECORD.mostComment);
    const tail = this.reader.bytesAt(start, size - start);
    const at = tail.lastIndexOf(END_RECORD.signature, -END_RECORD.bytes, 'latin1');
    if (at < 0) {
      throw this.refusal(
        startsAsZip
          ? 'is cut short: the list of files at its end is missing. Upload or download it again.'
          : `is not a zip. ${ZIP_AGAIN}`,
      );
    }
    const comment = tail.readUInt16LE(at + END_RECORD.commentLengthAt);
    return Math.min(size, start + at + END_RECORD.bytes + comment);
  }

  private async readListing(size: number): Promise<yauzl.Entry[]> {
    const options = { decodeStrings: false, autoClose: false };
    const zip = (this.zip = await yauzl.fromRandomAccessReaderPromise(this.reader, size, options));
    // Finder writes the count modulo 65,536, so the list ends where its headers do.
    const allowForMore = (): void => {
      if (zip.entriesRead < zip.entryCount) return;
      const next = this.reader.bytesAt(Number(zip.readEntryCursor), CENTRAL_HEADER.length);
      if (next.toString('latin1') === CENTRAL_HEADER) zip.entryCount++;
    };
    const entries: yauzl.Entry[] = [];
    let bytes = 0;
    allowForMore();
    for await (const entry of zip.eachEntry()) {
      if (Math.max(zip.entryCount, entries.push(entry)) > LIMITS.entries)
        throw tooLarge(this.name, `${LIMITS.entries} entries`);
      bytes += entry.fileNameLength + entry.extraFieldLength + entry.fileCommentLength;
      if (bytes > LIMITS.listingMegabytes * MEGABYTE)
        throw tooLarge(this.name, `${LIMITS.listingMegabytes} MB of names`);
      // Each field is an object in memory, and a name may come with thousands.
      entry.extraFields = entry.extraFields.filter(isAboutName).slice(0, 1);
      allowForMore();
    }
    return entries;
  }

  private async read(entry: yauzl.Entry, name: string): Promise<Buffer> {
    const { compressionMethod: method, compressedSize, uncompressedSize: size } = entry;
    if (entry.isEncrypted())
      throw this.refusal(`is encrypted: ${name} needs a password. Zip it again without one.`);
    if (method !== STORED && method !== DEFLATED) {
      throw this.refusal(
        `cannot be read: ${name} is compressed with ${METHODS[method] ?? `method ${method}`}. ` +
          "Zip the driver's own files again, with plain Deflate.",
      );
    }
    const wrongSize = this.damaged(`${name} does not have the ${size} bytes that it declares`);
    // Deflate never comes near doubling its input.
    if (compressedSize > 2 * size + 1024) throw wrongSize;
    let bytes: Buffer;
    try {
      const header = await this.zip.readLocalFileHeaderPromise(entry, { minimal: true });
      bytes = this.reader.bytesAt(header.fileDataStart, compressedSize);
      if (method === DEFLATED && compressedSize > 0)
        bytes = inflateRawSync(bytes, { maxOutputLength: size + 1 });
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw code === 'ERR_BUFFER_TOO_LARGE' ? wrongSize : this.damaged(`${name}: ${message}`);
    }
    if (bytes.length !== size) throw wrongSize;
    if (crc32(bytes) !== entry.crc32) throw this.damaged(`${name} fails its checksum`);
    return bytes;
  }

  private refusal(cause: string): ArchiveError {
    return new ArchiveError(this.name, cause);
  }

  private damaged(detail: string): ArchiveError {
    return this.refusal(`is damaged (${detail}). ${ZIP_AGAIN}`);
  }
}

/** The entries can be read until `work` settles. */
export async function withZipEntries<Result>(
  file: string,
  work: (entries: readonly ZipEntry[]) => Promise<Result>,
): Promise<Result> {
  let fd: number;
  try {
    // Opening a named pipe would otherwise wait for a writer.
    fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UserError(
      code === 'ENOENT'
        ? `${file} does not exist. Name a submission's .zip file.`
        : `Cannot read ${file} (${code}). Check its permissions.`,
    );
  }
  try {
    const zip = new ZipFile(path.basename(file), new FileReader(fd));
    return await work(await zip.list(fstatSync(fd).size));
  } finally {
    closeSync(fd);
  }
}
