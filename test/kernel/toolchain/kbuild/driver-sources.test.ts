import { execFileSync } from 'node:child_process';
import { rmSync, symlinkSync, truncateSync, utimesSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { UserError } from '../../../../kernel/host/user-error.js';
import { readDriverSources } from '../../../../kernel/toolchain/kbuild/driver-sources.js';
import { checkCDriverPath, openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { LIMITS } from '../../../../kernel/toolchain/kbuild/source-scan.js';
import {
  driverFolder,
  TINY_CLIENT,
  tinyModule,
  writeFiles,
} from '../../../fixtures/c-drivers/index.js';

const toolchain = { crossCompile: 'none-', env: {}, userProgramFlags: [] };
const open = (name: string) => openCDriver(name, { image: '', kdir: '', release: '', toolchain });
const DRIVER = tinyModule();
const many = (count: number, extension: string) =>
  Object.fromEntries(Array.from({ length: count }, (_, i) => [`${i}${extension}`, '']));

describe('checkCDriverPath', () => {
  test.each<[string, Record<string, string>, string, string]>([
    ['a missing path', {}, 'gone', 'gone does not exist'],
    ['an empty folder', {}, '.', 'There is no driver in'],
    ['a folder with only a client', { 'kfetch.c': TINY_CLIENT }, '.', 'There is no driver in'],
    ['the client', { 'kfetch.c': TINY_CLIENT }, 'kfetch.c', 'is a user program'],
    ['a header', { 'kfetch.h': '' }, 'kfetch.h', 'is not a C driver'],
    ['two drivers', { 'a/x.c': DRIVER, 'b/y.c': DRIVER }, '.', 'holds 2 drivers (a/x.c, b/y.c)'],
    ['too many sources', many(LIMITS.files + 1, '.h'), '.', 'more than 500 source files'],
  ])('refuses %s', async (_, files, name, message) => {
    const failure = checkCDriverPath(path.join(driverFolder(files), name));
    await expect(failure).rejects.toThrow(UserError);
    await expect(failure).rejects.toThrow(message);
  });

  test('refuses a huge source without reading it', async () => {
    const folder = driverFolder({ 'a.c': DRIVER });
    truncateSync(path.join(folder, 'a.c'), 2 ** 33);
    await expect(checkCDriverPath(folder)).rejects.toThrow('more than 16 MB');
  });

  test('refuses a home folder, but takes a file in it', async () => {
    const home = driverFolder({ ...many(LIMITS.entries, '.jpg'), 'a.c': DRIVER });
    await expect(checkCDriverPath(home)).rejects.toThrow('too large');
    const project = await open(path.join(home, 'a.c'));
    expect(project.ignores(path.join(home, 'a.c'), false)).toBe(false);
    expect(project.ignores(path.join(home, 'other.c'), false)).toBe(true);
    expect(project.ignores(path.join(home, 'Documents'), true)).toBe(true);
  });
});

test.each<[string, Record<string, string>]>([
  ['its client', { 'mine.c': DRIVER, 'kfetch.c': TINY_CLIENT }],
  ['its other files', { 'mine.c': DRIVER, 'kfetch_logo.c': '#include <linux/types.h>' }],
  ['a copy in a subfolder', { 'mine.c': DRIVER, 'old/mine.c': DRIVER }],
  [
    'one that the Makefile no longer names',
    { 'mine.c': DRIVER, 'kfetch.c': DRIVER, Makefile: '# obj-m := kfetch.o\nobj-m := mine.o' },
  ],
  ['nothing, in a subfolder', { 'hw3/mine.c': DRIVER }],
])('finds the driver beside %s', async (_, files) => {
  const project = await open(driverFolder(files));
  expect(project.label).toBe('mine.c');
});

describe('in a cluttered folder', () => {
  const inputs = {
    Makefile:
      'obj-m := a.o\nccflags-y := -DV=$(file <$(src)/VERSION)\nrun: kfetch Image a.mod kernel/include/linux/fs.h',
    VERSION: '1',
    'a.c': `#include "art/logo.txt"\n${DRIVER}`,
    'art/logo.txt': '',
    'include/b.h': '',
  };
  const clutter = {
    ...{ 'a.mod.c': DRIVER, 'a.mod': '', 'a.o': '', 'a.ko': '', '.a.o.cmd': '' },
    ...{ '.a.c.swp': '', 'a.c~': '', '#a.c#': '', '4913': '', '._a.c': '', 'README.md': '' },
    ...{ kfetch: '\0', Image: '\0', '.git/hook.c': '', 'linux-v6.8-devkit/init/main.c': '' },
    ...{ 'kernel/scripts/Kbuild.include': '', 'kernel/include/linux/fs.h': '' },
  };

  test('only the inputs are read and watched', async () => {
    const folder = driverFolder({ ...inputs, ...clutter });
    symlinkSync('.', path.join(folder, 'loop'));
    symlinkSync('nowhere', path.join(folder, 'dangling.c'));
    execFileSync('mkfifo', [path.join(folder, 'pipe.c')]);
    const read = [...readDriverSources({ folder }).files.keys()];
    expect(read.map((file) => path.relative(folder, file))).toEqual(Object.keys(inputs));

    const project = await open(folder);
    const watched = (names: string[], areFolders: boolean) =>
      names.filter((name) => !project.ignores(path.join(folder, name), areFolders));
    const files = Object.keys({ ...inputs, ...clutter, 'new.h': '' });
    expect(watched(files, false)).toEqual([...Object.keys(inputs), 'new.h']);
    const folders = ['.', 'art', 'new', 'kernel', 'kernel/include', '.git', 'linux-v6.8-devkit'];
    expect(watched(folders, true)).toEqual(['.', 'art', 'new']);
  });

  test("the fingerprint follows the inputs' content and nothing else", async () => {
    const folder = driverFolder(inputs);
    const project = await open(folder);
    const first = await project.fingerprint();
    writeFiles(folder, clutter);
    utimesSync(path.join(folder, 'a.c'), 1, 1);
    expect(await project.fingerprint()).toBe(first);

    for (const [name, content] of Object.entries(inputs)) {
      writeFiles(folder, { [name]: `${content} ` });
      expect(await project.fingerprint(), name).not.toBe(first);
      writeFiles(folder, inputs);
    }
    expect(await project.fingerprint()).toBe(first);
  });
});

test('a folder that has gone is a failed build, not an exception', async () => {
  const folder = driverFolder({ 'a.c': DRIVER });
  const project = await open(folder);
  rmSync(folder, { recursive: true });
  expect(await project.build()).toEqual({
    diagnostics: [{ severity: 'error', message: expect.stringContaining(`Cannot read ${folder}`) }],
    fingerprint: await project.fingerprint(),
  });
});

test("of someone else's driver, nothing outside its folder is read", () => {
  const top = driverFolder({
    'hw/Makefile': 'obj-m := a.o\nccflags-y := -I../other\nall: ../notes\n',
    'hw/a.c': `#include "../other/up.h"\n#include "away/deep.h"\n${DRIVER}`,
    'hw/real.h': '',
    ...{ notes: '', 'other/up.h': '', 'other/deep.h': '', 'hw2/near.h': '' },
  });
  const folder = path.join(top, 'hw');
  const links = { away: '../other', 'link.h': '../hw2/near.h', 'inside.h': 'real.h' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, path.join(folder, name));
  const read = (isConfined: boolean) =>
    [...readDriverSources({ folder, isConfined }).files.keys()].map((file) =>
      path.relative(folder, file),
    );
  expect(read(true)).toEqual(['Makefile', 'a.c', 'inside.h', 'real.h']);
  expect(read(false)).toEqual(expect.arrayContaining(['../notes', '../other/up.h', 'link.h']));
});
