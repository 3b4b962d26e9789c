import { mkdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import type { DriverProject } from '../../../kernel/guest/driver.js';
import { openCDriver } from '../../../kernel/toolchain/kbuild/index.js';
import { watchProject } from '../../../source/session/watcher.js';
import { driverFolder, tinyModule, writeFiles } from '../../fixtures/c-drivers/index.js';

const toolchain = { crossCompile: 'none-', env: {}, userProgramFlags: [] };
const open = (name: string) => openCDriver(name, { image: '', kdir: '', release: '', toolchain });
const driver = (word: string) => tinyModule(`/* ${word} */`);

function link(target: string, name: string) {
  symlinkSync(target, `${name}.new`);
  renameSync(`${name}.new`, name);
}

describe.each([
  ['events', false],
  ['polling', true],
])('with %s', (_, poll) => {
  /** Gives a function that makes a change, and waits until a look prompted by the watcher sees it. */
  async function watching(project: DriverProject) {
    let [seen, calls, lastCall] = ['', 0, 0];
    const stop = watchProject(project, poll, async () => {
      const call = ++calls;
      lastCall = Date.now();
      const fingerprint = await project.fingerprint();
      if (call === calls) seen = fingerprint;
    });
    onTestFinished(stop);
    // A look that was still due from the step before would hide a missed change.
    const settled = () =>
      vi.waitUntil(() => calls > 0 && Date.now() - lastCall > 600, { timeout: 30_000 });
    return async (change: () => void) => {
      await settled();
      const before = seen;
      change();
      await vi.waitUntil(() => seen !== before, { timeout: 30_000 });
    };
  }

  test('through a link to the folder, also once that leads elsewhere', async () => {
    const top = driverFolder({ 'one/a.c': driver('one'), 'two/a.c': driver('two') });
    link('one', `${top}/current`);
    const sees = await watching(await open(`${top}/current`));
    await sees(() => writeFiles(top, { 'one/a.c': driver('edited') }));
    await sees(() => link('two', `${top}/current`));
    await sees(() => writeFiles(top, { 'two/new.h': '' }));
  });

  test('through a link to a file, whose target is replaced and then another', async () => {
    const top = driverFolder({ 'real/a.c': driver('a'), 'real/b.c': driver('b') });
    mkdirSync(`${top}/hw`);
    link('../real/a.c', `${top}/hw/a.c`);
    const sees = await watching(await open(`${top}/hw`));
    await sees(() => {
      writeFiles(top, { 'real/saved': driver('saved') });
      renameSync(`${top}/real/saved`, `${top}/real/a.c`);
    });
    await sees(() => link('../real/b.c', `${top}/hw/a.c`));
    await sees(() => writeFiles(top, { 'real/b.c': driver('edited') }));
  });

  test('after the folder is deleted and made again, slowly or at once', async () => {
    const top = driverFolder({ 'hw/a.c': driver('first') });
    const remove = () => rmSync(`${top}/hw`, { recursive: true });
    const sees = await watching(await open(`${top}/hw`));
    await sees(remove);
    await sees(() => writeFiles(top, { 'hw/b.c': driver('second') }));
    await sees(() => (remove(), writeFiles(top, { 'hw/b.c': driver('third') })));
    await sees(() => writeFiles(top, { 'hw/new.h': '' }));
  });

  test('a header above the folder, and a file that an edit makes an input', async () => {
    const top = driverFolder({ 'hw/a.c': driver('a'), 'k.h': '', 'hw/logo.txt': '' });
    const sees = await watching(await open(`${top}/hw`));
    const includes = '#include "../k.h"\n#include "logo.txt"\n';
    await sees(() => writeFiles(top, { 'hw/a.c': includes + driver('a') }));
    await sees(() => writeFiles(top, { 'k.h': '/* edited */' }));
    await sees(() => writeFiles(top, { 'hw/logo.txt': 'edited' }));
  });

  test('a project of one file, which is removed and made again', async () => {
    const folder = driverFolder({ 'a.ko': 'one', 'other/a.ko': '' });
    const file = path.join(folder, 'a.ko');
    const sees = await watching({
      folder,
      ignores: (name) => name !== file,
      fingerprint: () => readFile(file, 'utf8').catch(() => 'gone'),
    } as DriverProject);
    await sees(() => writeFiles(folder, { 'a.ko': 'second' }));
    await sees(() => rmSync(file));
    await sees(() => writeFiles(folder, { 'a.ko': 'the third' }));
  });
});

test('nothing inside a devkit is looked at', async () => {
  const devkit = { 'kit/scripts/Kbuild.include': '', 'kit/include/linux/fs.h': '' };
  const project = await open(driverFolder({ 'a.c': driver('a'), ...devkit }));
  const [ignores, onChange] = [vi.spyOn(project, 'ignores'), vi.fn()];
  const stop = watchProject(project, false, onChange);
  onTestFinished(stop);
  await vi.waitUntil(() => onChange.mock.calls.length > 0, { timeout: 30_000 });
  const asked = ignores.mock.calls.map(([file]) => path.relative(project.folder, file));
  expect(new Set(asked)).toEqual(new Set(['a.c', 'kit']));
});
