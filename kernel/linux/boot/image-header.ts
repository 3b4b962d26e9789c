/** The 64 bytes at the start of a RISC-V Linux Image, and what else users take for one. */
import { UserError } from '../../host/user-error.js';
import { MAX_BOOT_FILE_BYTES } from './boot-file.js';

const Header = { textOffset: 8, imageSize: 16, magic: 56, size: 64 } as const;
const MAGIC = 'RSC\x05';
/** Where a kernel asks to be put says what it was built for. */
const TEXT_OFFSET = 2 << 20;
const OTHER_TEXT_OFFSETS = new Map([
  [0n, 'machine mode, with no MMU'],
  [4n << 20n, '32-bit RISC-V'],
]);

const USE_IMAGE = 'Use arch/riscv/boot/Image from a 64-bit RISC-V build.';

const LOOKALIKES: readonly (readonly [offset: number, magic: string, what: string])[] = [
  [56, 'ARM\x64', 'an Image for arm64'],
  [0x202, 'HdrS', 'a bzImage for x86'],
  [0x24, '\x18\x28\x6f\x01', 'a zImage for 32-bit ARM'],
  [0, '\x7fELF', 'an ELF file, such as vmlinux or a module'],
  [0, '\x27\x05\x19\x56', 'a uImage for U-Boot'],
  [4, 'zimg', 'a compressed EFI program'],
  [0, '07070', 'a cpio archive, which belongs to --initrd'],
  [0, 'version https://git-lfs', 'a Git LFS pointer, which git lfs pull replaces'],
];

interface ImageHeader {
  /** From the start of RAM. */
  readonly textOffset: number;
  /** What the kernel takes of RAM, with its zeroed data. */
  readonly size: number;
}

/** `subject` starts a sentence, such as `The kernel hw3/Image`. */
export function readImageHeader(image: Buffer, subject = 'The kernel'): ImageHeader {
  const has = (offset: number, magic: string): boolean =>
    image.toString('latin1', offset, offset + magic.length) === magic;
  if (image.length < Header.size || !has(Header.magic, MAGIC)) {
    const what = LOOKALIKES.find(([offset, magic]) => has(offset, magic))?.[2];
    throw new UserError(
      `${subject} is no RISC-V Linux Image${what ? `, but ${what}` : ''}. ${USE_IMAGE}`,
    );
  }
  const textOffset = image.readBigUInt64LE(Header.textOffset);
  const size = image.readBigUInt64LE(Header.imageSize);
  const other = OTHER_TEXT_OFFSETS.get(textOffset);
  if (other) throw new UserError(`${subject} was built for ${other}. ${USE_IMAGE}`);
  if (textOffset !== BigInt(TEXT_OFFSET) || size > MAX_BOOT_FILE_BYTES)
    throw new UserError(`${subject} has a damaged header. Copy or download it again.`);
  return { textOffset: TEXT_OFFSET, size: Math.max(image.length, Number(size)) };
}
