import { readdirSync, readFileSync, symlinkSync } from 'node:fs';
import path from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { bundledCDriver, exampleFolder, EXAMPLES } from '../../../kernel/drivers/index.js';
import { UserError } from '../../../kernel/host/user-error.js';
import { checkCDriverPath } from '../../../kernel/toolchain/kbuild/index.js';
import { findTypeScriptDriver } from '../../../kernel/toolchain/typescript/index.js';
import { initCommand } from '../../../source/cli/init.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';

const captureStdout = () => vi.spyOn(process.stdout, 'write').mockReturnValue(true);
afterEach(() => void vi.restoreAllMocks());

test('writes the driver into a new folder, and says what to run', async () => {
  const stdout = captureStdout();
  const folder = path.join(driverFolder(), 'new', "Ann's hw 3");
  expect(await initCommand({ folder })).toBe(0);

  expect(readdirSync(folder)).toEqual(['Makefile', 'kfetch.c', 'kfetch.h', 'kfetch_mod.c']);
  for (const name of readdirSync(folder)) {
    const read = (parent: string) => readFileSync(path.join(parent, name), 'utf8');
    expect(read(folder)).toBe(read(bundledCDriver));
  }
  await checkCDriverPath(folder);
  expect(stdout.mock.calls.join('')).toContain(
    `kfetch-tui '${path.dirname(folder)}/Ann'\\''s hw 3'\n`,
  );
});

test('writes a TypeScript driver, which is found by its folder', async () => {
  captureStdout();
  const folder = driverFolder();
  await initCommand({ folder, lang: 'ts' });
  expect(readdirSync(folder)).toEqual(['kfetch-tui-types', 'kfetch.ts', 'tsconfig.json']);
  expect(await findTypeScriptDriver(folder)).toBe(path.join(folder, 'kfetch.ts'));
  await expect(initCommand({ folder, lang: 'ts' })).rejects.toThrow('already has kfetch.ts');
});

test('adds to a folder that holds other files', async () => {
  captureStdout();
  const folder = driverFolder({ 'notes.txt': 'mine' });
  await initCommand({ folder });
  expect(readdirSync(folder)).toHaveLength(5);
});

test('writes nothing if any name is taken, even by a broken link', async () => {
  const folder = driverFolder({ 'kfetch_mod.c': 'mine' });
  symlinkSync('nowhere', path.join(folder, 'kfetch.h'));
  await expect(initCommand({ folder })).rejects.toThrow('already has kfetch.h, kfetch_mod.c');
  expect(readdirSync(folder)).toEqual(['kfetch.h', 'kfetch_mod.c']);
  expect(readFileSync(path.join(folder, 'kfetch_mod.c'), 'utf8')).toBe('mine');
});

test.each(['file', 'file/below'])('explains that %s cannot be a folder', async (name) => {
  const failure = initCommand({ folder: path.join(driverFolder({ file: '' }), name) });
  await expect(failure).rejects.toThrow(UserError);
  await expect(failure).rejects.toThrow(/^Cannot write the driver to .*file.*: .+\. Name a folder/);
});

test('refuses an empty name', async () => {
  await expect(initCommand({ folder: '' })).rejects.toThrow('Name a folder');
});

test('knows every example that is bundled', () => {
  const folders = readdirSync(path.dirname(exampleFolder('hello')));
  expect(Object.keys(EXAMPLES).sort()).toEqual(folders);
});

test.each(Object.entries(EXAMPLES))('writes the example %s', async (example, { module }) => {
  const stdout = captureStdout();
  const folder = driverFolder();
  expect(await initCommand({ folder, example })).toBe(0);
  expect(readdirSync(folder)).toEqual(readdirSync(exampleFolder(example)));
  expect(stdout.mock.calls.join('')).toContain(`commands at the top of ${folder}/${module}.c.`);
  expect(readFileSync(`${folder}/${module}.c`, 'utf8')).toMatch(/^\/\/.*\n\/\*[^]*?try:/i);
  expect(readFileSync(`${folder}/Makefile`, 'utf8')).toContain(`obj-m += ${module}.o`);
});

test.each(['helo', '', '../kfetch', 'constructor'])(
  'lists the examples for "%s"',
  async (example) => {
    const folder = driverFolder();
    await expect(initCommand({ folder, example })).rejects.toThrow(
      /^There is no example .*\n {2}hello: int, string[^]*\n {2}contention: /,
    );
    expect(readdirSync(folder)).toEqual([]);
  },
);

test('has no example in TypeScript', async () => {
  const failure = initCommand({ folder: driverFolder(), example: 'hello', lang: 'ts' });
  await expect(failure).rejects.toThrow('The examples are in C');
});
