import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { ARCHIVE_LIMITS, ArchiveError } from '../../../../source/target/archive/limits.js';
import { unpack } from '../../../../source/target/archive/unpack.js';
import { zipOf } from '../../../support/submission.js';
import { type RawEntry, rawZip, saved, temporaryFolder } from './zips.js';

const SOURCE = 'module_init(start);\n'.repeat(20);
const driver = { name: '1/a.c', data: SOURCE };
const LINK = 0o120777;

/** Gives each file with its text, or the refusal. Whatever happens, nothing else may be written. */
async function unpacked(zip: Buffer | string, parent = temporaryFolder()) {
  const folder = path.join(parent, 'deep', 'inside');
  const outcome = await unpack(saved('1.zip', zip, parent), folder, 'kfetch').catch((error) => {
    if (error instanceof ArchiveError) return error.message;
    throw error;
  });
  const written = readdirSync(parent, { recursive: true, encoding: 'utf8' })
    .map((name) => path.join(parent, name))
    .filter((file) => !lstatSync(file).isDirectory() && file !== path.join(parent, '1.zip'));
  expect(
    written.filter((file) => !file.startsWith(`${folder}/`) || !lstatSync(file).isFile()),
  ).toEqual([]);
  if (typeof outcome === 'string') return outcome;
  return Object.fromEntries(
    written.map((file) => [path.relative(folder, file), readFileSync(file, 'utf8')]),
  );
}

const namesIn = async (entries: RawEntry[]) => Object.keys(await unpacked(rawZip(entries))).sort();

describe('accepts', () => {
  it.each([{}, { forceZip64Format: true }, { comment: 'from the upload form' }])(
    'a zip with %j',
    async (options) => {
      const files = { '1/a.c': SOURCE, '1/Makefile': 'all:\n', '1/empty.h': '' };
      expect(await unpacked(await zipOf(files, options))).toEqual(files);
    },
  );

  it('a zip from macOS', async () => {
    const mac = (name: string, mode = 0o100644) => ({ name, mode, flags: 8, data: 'x' });
    const folder = 'résumé 作業'.normalize('NFD');
    const litter = ['.DS_Store', '._a.c'].map((name) => mac(`${folder}/${name}`));
    const entries = [mac(`${folder}/`, 0o40755), mac(`${folder}/a.c`), mac('__MACOSX/x/a.c')];
    expect(await namesIn([...entries, ...litter])).toEqual(['résumé 作業/a.c']);
  });

  it.each([
    ['DOS', '4772 94e1 65', 'Größe'],
    ['Big5', 'a740 b77e a454', '作業三'],
    ['Big5, with a backslash as a second byte', 'b35c a470 a9fa', '許小明'],
  ])('a zip from Windows, with names in %s', async (_, hex, folder) => {
    const name = Buffer.concat([
      Buffer.from(hex.replaceAll(' ', ''), 'hex'),
      Buffer.from('\\src\\a.c'),
    ]);
    expect(await namesIn([{ name, data: 'x' }, { name: 'Thumbs.db' }])).toEqual([
      `${folder}/src/a.c`,
    ]);
  });

  it('padding after the end, a top folder named "/", and the same file twice', async () => {
    const zip = rawZip([{ name: '/' }, driver, { ...driver, name: './1//a.c' }]);
    expect(await unpacked(Buffer.concat([zip, Buffer.alloc(900)]))).toEqual({ '1/a.c': SOURCE });
  });

  it('a whole devkit, .git and an Image, of which it unpacks nothing', async () => {
    const tree = Array.from({ length: 70_000 }, (_, n) => ({
      name: `1/kernel/d${n % 99}/f${n}.h`,
    }));
    const others = [
      { name: '1/kernel/scripts/Kbuild.include' },
      { name: '1/linux-v6.8-devkit/Makefile', method: 9 },
      { name: '1/.git/config' },
      { name: '1/a.ko' },
      { name: '1/Image', data: 'x', size: 2 ** 31 },
    ];
    expect(await namesIn([...tree, ...others, driver])).toEqual(['1/a.c']);
  });

  it("a student's folder that is named like a devkit", async () => {
    expect(await namesIn([{ name: 'hw-devkit/kfetch_mod.c' }])).toEqual(['hw-devkit/kfetch_mod.c']);
  });

  it('more other files than it has room for', async () => {
    const notes = Array.from({ length: 3000 }, (_, n) => ({ name: `1/notes/${n}.txt` }));
    const names = await namesIn([...notes, driver]);
    expect([names.length, names[0]]).toEqual([ARCHIVE_LIMITS.files, '1/a.c']);
  });

  it('a link, which it leaves out and never writes through', async () => {
    const parent = temporaryFolder();
    const entries = [
      { name: '1/out', mode: LINK, data: parent },
      { name: '1/out/b.c', data: 'x' },
    ];
    expect(await unpacked(rawZip(entries), parent)).toEqual({ '1/out/b.c': 'x' });
  });

  it.runIf(process.platform === 'linux')('names that differ in case, where files can', async () => {
    expect(await namesIn([{ name: 'Makefile' }, { name: 'makefile' }])).toHaveLength(2);
  });
});

describe('refuses', () => {
  const many = Array.from({ length: ARCHIVE_LIMITS.files }, (_, n) => ({ name: `${n}.h` }));
  it.each<[string, RawEntry[]]>([
    ['has ".." in its path', [{ name: '../b.c' }]],
    ['has ".." in its path', [{ name: '1\\..\\..\\b.txt' }]],
    ['starts with a drive letter', [{ name: 'C:\\b.c' }]],
    ['has a NUL', [{ name: 'b\0.c' }]],
    ['two different entries have the name "1/a.c"', [{ name: '1/a.c', data: 'other' }]],
    ['two different entries', [{ name: '1/a.c/b.c' }]],
    ['more than 32 folders deep', [{ name: `${'d/'.repeat(40)}b.c` }]],
    ['more than 255 bytes', [{ name: `${'n'.repeat(300)}.c` }]],
    ['more than 2000 source files', many],
    ['more than 64 MB of source', [{ name: 'b.c', data: 'x', size: 2 ** 31 }]],
    ['does not have the 9000 bytes', [{ name: 'b.c', data: Buffer.alloc(8 << 20), size: 9000 }]],
    ['does not have the 9000 bytes', [{ name: 'b.c', data: 'short', size: 9000 }]],
    ['fails its checksum', [{ name: 'b.c', data: 'x', crc: 1 }]],
    ['needs a password', [{ name: 'b.c', data: 'x', flags: 1 }]],
    ['Deflate64', [{ name: 'b.c', data: 'x', method: 9 }]],
  ])('an entry: %s', async (cause, entries) => {
    expect(await unpacked(rawZip([driver, ...entries]))).toEqual(expect.stringContaining(cause));
  });

  it('an absolute path', async () => {
    const parent = temporaryFolder();
    const zip = rawZip([{ name: path.join(parent, 'canary.c') }]);
    expect(await unpacked(zip, parent)).toEqual(expect.stringContaining('is an absolute path'));
  });

  it.each<[string, Buffer | string]>([
    ['is empty: it has 0 bytes', ''],
    ['is an empty archive', rawZip([])],
    ['is cut short', rawZip([driver]).subarray(0, -30)],
    ['is cut short', 'PK'],
    ['is not a zip but a RAR archive', 'Rar!\x1a\x07\x01\x00'],
    ['is not a zip but a 7z archive', Buffer.from('377abcaf271c0004', 'hex')],
    ['is not a zip but a gzip file', gzipSync('x')],
    ['is not a zip but a tar archive', `${'1/'.padEnd(257, '\0')}ustar`],
    ['is not a zip.', '<html>Please log in</html>'],
  ])('a file that %s', async (cause, bytes) => {
    expect(await unpacked(bytes)).toEqual(expect.stringContaining(`1.zip ${cause}`));
  });
});

describe('gives true contents or a clear refusal', () => {
  const runs = { seed: 6, numRuns: 300 };
  const files = { '1/a.c': SOURCE, '1/Makefile': 'obj-m := a.o\n' };

  it.each([false, true])('for a damaged zip (Zip64: %s)', async (forceZip64Format) => {
    const sound = await zipOf(files, { forceZip64Format });
    const place = fc.nat(sound.length - 1);
    const changes = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constant(255))), {
      maxLength: 6,
    });
    const cuts = fc.option(fc.tuple(place, fc.nat(sound.length)), { freq: 2 });
    const property = fc.asyncProperty(changes, cuts, async (edits, cut) => {
      let zip = Buffer.from(sound);
      for (const [at, byte] of edits) zip[at] = byte;
      if (cut) zip = Buffer.concat([zip.subarray(0, cut[0]), zip.subarray(cut[0] + cut[1])]);
      const outcome = await unpacked(zip);
      if (typeof outcome === 'string') expect(outcome).toMatch(/^1\.zip (is|cannot) /);
      else for (const text of Object.values(outcome)) expect(Object.values(files)).toContain(text);
    });
    await fc.assert(property, runs);
  });

  it('for any names', async () => {
    // At most two steps up, so that a failure would stay within the test's own folder.
    const part = fc.constantFrom('..', '.', '', 'a', 'A', 'a.c', 'C:', '.. ', 'é', 'e\u0301', '\n');
    const name = fc
      .tuple(fc.array(part, { maxLength: 3 }), fc.constantFrom('/', '\\'))
      .map(([parts, slash]) => ['d', ...parts, 'a.c'].join(slash));
    const entry = fc.record({
      name,
      data: fc.constantFrom('x', '..'),
      mode: fc.constantFrom(0, LINK),
    });
    const property = fc.asyncProperty(fc.array(entry, { maxLength: 4 }), async (entries) => {
      await unpacked(rawZip(entries));
    });
    await fc.assert(property, runs);
  });
});
