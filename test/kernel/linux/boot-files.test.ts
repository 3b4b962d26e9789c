import { execFileSync } from 'node:child_process';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../../kernel/host/user-error.js';
import { MAX_BOOT_FILE_BYTES, unpacked } from '../../../kernel/linux/boot/boot-file.js';
import { FileType, packCpio, readCpio } from '../../../kernel/linux/boot/cpio.js';
import { readImageHeader } from '../../../kernel/linux/boot/image-header.js';
import { examineImage } from '../../../kernel/linux/boot/image.js';
import { plainArchives } from '../../../kernel/linux/boot/initrd.js';
import { vermagicsAgree } from '../../../kernel/linux/boot/vermagic.js';
import { hasTool } from '../../support/tools.js';

const RUNS = { seed: 6, numRuns: 600 };

/** Copies of some bytes that are cut short, have some of them changed, or both. */
const damaged = (sound) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(sound.length - 1), fc.constantFrom(0, 0xff, 0x66, 0x37, 0x80)), {
        maxLength: 8,
      }),
      fc.option(fc.nat(sound.length), { freq: 2 }),
    )
    .map(([changes, length]) => {
      const bytes = Buffer.from(sound);
      for (const [at, value] of changes) bytes[at] = value;
      return bytes.subarray(0, length ?? undefined);
    });

/** Gives nothing for a refusal, which must name the file. */
function resultOf(read) {
  try {
    return read();
  } catch (error) {
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toMatch(/^It \w/);
    return undefined;
  }
}

function withText(bytes, offset, text) {
  const copy = Buffer.from(bytes);
  copy.write(text, offset, 'latin1');
  return copy;
}

describe('an Image', () => {
  const header = withText(Buffer.alloc(64), 48, 'RISCV\0\0\0RSC\x05');
  header.writeBigUInt64LE(0x20_0000n, 8);
  header.writeBigUInt64LE(0x30_0000n, 16);
  const texts = ['Linux version %s (', 'Linux version 6.8.0 (me@here) #1 SMP\n'];
  const image = Buffer.concat([
    header,
    Buffer.from(`${texts.join('\0')}\x006.8.0 SMP mod_unload riscv\0`),
  ]);

  test('gives its place, its size, its release and its vermagic', () => {
    expect(readImageHeader(image)).toEqual({ textOffset: 2 << 20, size: 3 << 20 });
    expect(examineImage(unpacked(gzipSync(image), 'It'), 'It')).toMatchObject({
      release: '6.8.0',
      vermagic: '6.8.0 SMP mod_unload riscv',
    });
  });

  test.each([
    [withText(image, 56, 'ARM\x64'), 'but an Image for arm64'],
    [withText(Buffer.alloc(1024), 0x202, 'HdrS'), 'but a bzImage for x86'],
    [Buffer.from('\x7fELF'), 'such as vmlinux'],
    [Buffer.from(packCpio([])), 'belongs to --initrd'],
    [withText(image, 10, '\x40'), 'built for 32-bit RISC-V'],
    [withText(image, 10, '\0'), 'with no MMU'],
    [withText(image, 23, '\x7f'), 'damaged header'],
    [header, 'cut short'],
    [image.subarray(0, -10), 'CONFIG_MODULES'],
    [Buffer.from('fd377a585a00', 'hex'), 'Unpack it with xz -d'],
    [gzipSync(image).subarray(0, 30), 'damaged gzip file'],
  ])('%#: is refused with its cause', (bytes, cause) => {
    expect(() => examineImage(unpacked(bytes, 'It'), 'It')).toThrow(cause);
  });

  test('when damaged is refused, or asks for no more than the limit', () => {
    const bytes = fc.oneof(damaged(image), damaged(gzipSync(image)));
    const property = fc.property(bytes, (file) => {
      const plain = resultOf(() => unpacked(file, 'It'));
      if (plain && resultOf(() => examineImage(plain, 'It')))
        expect(readImageHeader(plain).size).toBeLessThanOrEqual(MAX_BOOT_FILE_BYTES);
    });
    fc.assert(property, RUNS);
  });

  test('may not unpack past the limit', () => {
    const member = gzipSync(Buffer.alloc(16 << 20));
    const bomb = Buffer.concat(Array(4096).fill(member));
    expect(() => unpacked(bomb, 'It')).toThrow('It holds more than 512 MB');
  });

  test('takes modules of another release only with modversions', () => {
    const agree = (words) => vermagicsAgree(`6.8.0 ${words} riscv`, `6.8.1 ${words} riscv`);
    expect([agree('SMP'), agree('SMP modversions')]).toEqual([false, true]);
  });
});

describe('an initramfs', () => {
  const archive = Buffer.from(
    packCpio([
      { name: 'bin', mode: FileType.folder | 0o755 },
      { name: 'bin/sh', mode: FileType.file | 0o755, data: Buffer.from('12345') },
    ]),
  );

  test.runIf(hasTool('cpio')).each(['newc', 'crc'])('is read as cpio -H %s packs it', (format) => {
    const packed = execFileSync('cpio', ['-o', '--quiet', '-H', format], {
      cwd: import.meta.dirname,
      input: '.\nboot-files.test.ts\nelf\n',
    });
    expect(readCpio(packed, 'It')).toEqual({ entries: 3, end: packed.length });
  });

  test('may be several archives, of which the last is gzipped', () => {
    const padded = Buffer.concat([archive, Buffer.alloc(512), archive]);
    const plain = plainArchives(Buffer.concat([padded, gzipSync(archive)]), 'It');
    expect(plain).toEqual(Buffer.concat([padded, archive]));
  });

  test.each([
    [Buffer.alloc(0), 'is no cpio archive'],
    [Buffer.from('#!/bin/sh'), 'is no cpio archive'],
    [withText(archive, 0, '070707'), 'in an old format'],
    [archive.subarray(0, 150), 'is cut short at offset 116'],
    [withText(archive, 116 + 54, 'ffffffff'), 'is cut short at offset 116'],
    [withText(archive, 116 + 94, 'ffffffff'), 'has a damaged header at offset 116'],
    [Buffer.concat([archive, Buffer.from('junk')]), `no archive at offset ${archive.length}`],
  ])('%#: is refused with its cause', (bytes, cause) => {
    expect(() => plainArchives(bytes, 'It')).toThrow(cause);
  });

  test('is always refused when it is cut before its end', () => {
    const end = archive.indexOf('TRAILER!!!') + 'TRAILER!!!'.length;
    for (let length = 0; length <= end; length++)
      expect(resultOf(() => plainArchives(archive.subarray(0, length), 'It'))).toBeUndefined();
  });

  test('when damaged is refused, or is whole archives', () => {
    const bytes = fc.oneof(damaged(archive), damaged(gzipSync(archive)), damaged(Buffer.alloc(9)));
    const property = fc.property(bytes, (file) => {
      const plain = resultOf(() => plainArchives(file, 'It'));
      if (plain) expect(readCpio(plain, 'It').end).toBe(plain.length);
    });
    fc.assert(property, RUNS);
  });
});
