import { existsSync, readdirSync } from 'node:fs';
import path from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import { namingBreaches } from '../../../../source/kfetch/rubric.js';
import { DRIVER_NAMES } from '../../../../source/kfetch/device.js';
import { openSubmission } from '../../../../source/target/archive/submission.js';
import { type Files, zipOf } from '../../../support/submission.js';
import { rawZip, saved, temporaryFolder } from './zips.js';

const DRIVER = '#include <linux/module.h>\nmodule_init(start);\n';
const CLIENT = '#include <stdio.h>\nint main(void) {}\n';
const MAKEFILE = 'obj-m := kfetch_mod_7.o\n';
const proper = { '7/Makefile': MAKEFILE, '7/kfetch_mod_7.c': DRIVER, '7/kfetch.c': CLIENT };

async function open(files: Files, name = '7.zip') {
  const submission = await openSubmission(saved(name, await zipOf(files)), DRIVER_NAMES);
  onTestFinished(submission.remove);
  return submission;
}

it.each<[string, Files, string, string[]]>([
  ['7.zip', proper, '7', []],
  ['7.zip', { ...proper, '7/old/kfetch_mod.c': DRIVER, 'hello/hello.c': DRIVER }, '7', []],
  [
    '7.zip',
    { '7/Makefile': MAKEFILE, '7/kfetch_mod_7.C': DRIVER },
    '7',
    ['expected "7/kfetch_mod_7.c", but saw "7/kfetch_mod_7.C"'],
  ],
  ['7 (1).zip', proper, '7', ['expected "7.zip", but saw "7 (1).zip"']],
  ['hw3.zip', proper, '7', ['expected "7.zip", but saw "hw3.zip"']],
  [
    'lin_7.zip',
    { 'kfetch_mod_7.c': DRIVER },
    '',
    ['zip', 'Makefile', 'c'].map((end) => expect.stringMatching(`^expected "7\\S*${end}"`)),
  ],
  ['7.ZIP', proper, '7', ['expected "7.zip", but saw "7.ZIP"']],
  ['7.zip', { '7/kfetch_mod_7.c': DRIVER }, '7', ['expected "7/Makefile", but saw none']],
  [
    '7.zip',
    { '7/Makefile': 'obj-m := src/k.o', '7/src/k.c': DRIVER },
    '7',
    ['expected "7/kfetch_mod_7.c", but saw "7/src/k.c"'],
  ],
  [
    '7.zip',
    { Makefile: MAKEFILE, 'kfetch_mod_7.c': DRIVER },
    '',
    [
      'expected "7/Makefile", but saw "Makefile"',
      'expected "7/kfetch_mod_7.c", but saw "kfetch_mod_7.c"',
    ],
  ],
  [
    '7.zip',
    { 'hw/7/Makefile': MAKEFILE, 'hw/7/kfetch_mod_7.c': DRIVER },
    'hw/7',
    [
      'expected "7/Makefile", but saw "hw/7/Makefile"',
      'expected "7/kfetch_mod_7.c", but saw "hw/7/kfetch_mod_7.c"',
    ],
  ],
])(
  'finds the driver in layout %#, and names each breach',
  async (name, files, folder, expected) => {
    const { driver, root, layout } = await open(files, name);
    const breaches = namingBreaches(name, layout);
    expect([path.relative(root, driver), breaches]).toEqual([folder, expected]);
  },
);

it('grades the rightly named one of two drivers, and still as a folder', async () => {
  const { driver } = await open({ '7/kfetch_mod_7.c': DRIVER, '7/kfetch_mod.c': DRIVER });
  expect(readdirSync(driver)).toEqual(['kfetch_mod_7.c']);
});

it('knows TypeScript for what it is, even in the folder of a C driver', async () => {
  const script = "import { module_init } from 'kfetch-tui/driver';";
  expect((await open({ '7/k.ts': script })).isScript).toBe(true);
  const mixed = { '7/k.ts': script, '7/Makefile': MAKEFILE, '7/src/k.c': DRIVER };
  expect((await open(mixed)).isScript).toBe(true);
  expect((await open({ ...proper, '7/k.ts': script })).isScript).toBe(false);
});

it.each([
  ['it has only "7/kfetch.c"', { name: '7/kfetch.c', data: CLIENT }],
  ['"7/inner.zip" is another archive', { name: '7/inner.zip' }],
  ['"7/k.c" is a symbolic link', { name: '7/k.c', data: '../k.c', mode: 0o120777 }],
  ['it has no file of its own', { name: '__MACOSX/._7' }],
])('says why it finds no driver, and leaves no scratch files: %s', async (cause, entry) => {
  const [zip, scratch] = [saved('7.zip', rawZip([entry])), temporaryFolder()];
  vi.stubEnv('TMPDIR', scratch);
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(openSubmission(zip)).rejects.toThrow(`7.zip holds no driver: ${cause}`);
  expect(readdirSync(scratch)).toEqual([]);
});

it('has a digest that follows the files and the name, not how they were zipped', async () => {
  const reversed = Object.fromEntries(Object.entries(proper).reverse());
  const { digest, root, remove } = await open(proper);
  expect((await open({ ...reversed, '7/.DS_Store': 'x' })).digest).toBe(digest);
  expect((await open({ ...proper, '7/Makefile': '' })).digest).not.toBe(digest);
  expect((await open(proper, '8.zip')).digest).not.toBe(digest);
  await remove();
  expect(existsSync(path.dirname(root))).toBe(false);
});
