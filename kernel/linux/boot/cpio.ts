import { UserError } from '../../host/user-error.js';

/** One file, folder or device node of an initramfs. */
export interface CpioEntry {
  /** The path, without a leading slash. A folder must come before what it holds. */
  readonly name: string;
  /** File type and permissions, as in `st_mode`. */
  readonly mode: number;
  readonly data?: Uint8Array;
  readonly device?: { readonly major: number; readonly minor: number };
}

export const FileType = { folder: 0o040000, characterDevice: 0o020000, file: 0o100000 } as const;

const TRAILER = 'TRAILER!!!';

function padded(bytes: Uint8Array): Uint8Array[] {
  return [bytes, new Uint8Array(-bytes.length & 3)];
}

function pack({ name, mode, data = new Uint8Array(), device }: CpioEntry, inode: number): Buffer {
  const path = Buffer.from(`${name}\0`);
  const header = {
    inode,
    mode,
    uid: 0,
    gid: 0,
    links: 1,
    modified: 0,
    size: data.length,
    major: 0,
    minor: 0,
    nodeMajor: device?.major ?? 0,
    nodeMinor: device?.minor ?? 0,
    nameSize: path.length,
    checksum: 0,
  };
  const fields = Object.values(header).map((value) => value.toString(16).padStart(8, '0'));
  const head = Buffer.concat([Buffer.from(`070701${fields.join('')}`), path]);
  return Buffer.concat([...padded(head), ...padded(data)]);
}

/** Packs an archive in the "newc" format, which Linux unpacks as its first root file system. */
export function packCpio(entries: readonly CpioEntry[]): Uint8Array {
  const all = [...entries, { name: TRAILER, mode: 0 }];
  return Buffer.concat(all.map((entry, index) => pack(entry, index + 1)));
}

const HEADER = /^07070[12][\da-f]{104}$/i;
const HEADER_SIZE = 110;
/** Where the header's fields of eight digits start. */
const Field = { size: 54, nameSize: 94 } as const;
const PATH_MAX = 4096;

const aligned = (offset: number): number => Math.ceil(offset / 4) * 4;

/**
 * Walks the "newc" archives at the start of some bytes, and the zeros between them. Returns how many
 * files they hold, and where they end. `subject` starts a sentence.
 */
export function readCpio(bytes: Buffer, subject: string): { entries: number; end: number } {
  let [entries, at] = [0, 0];
  let isOpen = false;
  const damaged = (what: string): UserError =>
    new UserError(`${subject} ${what} at offset ${at}. Pack or copy it again.`);
  for (;;) {
    while (bytes[at] === 0) at++;
    const header = bytes.toString('latin1', at, at + HEADER_SIZE);
    if (at % 4 !== 0 || !HEADER.test(header)) {
      if (!isOpen) return { entries, end: Math.min(at, bytes.length) };
      throw damaged(header.length < HEADER_SIZE ? 'is cut short' : 'has a damaged header');
    }
    const field = (offset: number): number => parseInt(header.slice(offset, offset + 8), 16);
    const nameEnd = at + HEADER_SIZE + field(Field.nameSize);
    const end = aligned(nameEnd) + field(Field.size);
    if (field(Field.nameSize) > PATH_MAX) throw damaged('has a damaged header');
    if (end > bytes.length) throw damaged('is cut short');
    if (bytes[nameEnd - 1] !== 0) throw damaged('has a damaged name');
    isOpen = bytes.toString('latin1', at + HEADER_SIZE, nameEnd - 1) !== TRAILER;
    if (isOpen) entries++;
    at = aligned(end);
  }
}
