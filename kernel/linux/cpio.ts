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
  const all = [...entries, { name: 'TRAILER!!!', mode: 0 }];
  return Buffer.concat(all.map((entry, index) => pack(entry, index + 1)));
}
