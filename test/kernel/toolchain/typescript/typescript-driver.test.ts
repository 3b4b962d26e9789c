import { rmSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  checkTypeScriptDriverPath,
  openTypeScriptDriver,
} from '../../../../kernel/toolchain/typescript/index.js';
import { driverFolder, writeFiles } from '../../../fixtures/c-drivers/index.js';
import { openDriver } from '../../../fixtures/ts-drivers/index.js';

describe('a build', () => {
  it.each([
    ['const a: number = ;', 'Unexpected token'],
    ['let b; let b;', "'b' has already been declared"],
    ['function f() { await g(); }', 'await needs an async function'],
    ["import fs from 'node:fs'; fs;", "Cannot import 'node:fs': a driver can import only"],
    ["import './gone.js';", 'there is no file gone.ts'],
    ["import { kmaloc } from 'kfetch-tui/driver'; kmaloc;", 'has no value named kmaloc'],
    ["import { b } from './driver.js'; b;", 'has no value named b'],
    ["await import('fs');", 'cannot use import()'],
    ['async function* f() {}', 'cannot use an async generator'],
    ['for await (const a of []);', 'cannot use for await'],
  ])('reports %s with its file and line', async (text, message) => {
    const { folder, project } = await openDriver({
      'driver.ts': "import './other.js';",
      'other.ts': `interface A {\r\n  a: 1;\r\n}\r\n${text}\r\n`,
    });
    expect(await project.build()).toMatchObject({
      module: undefined,
      diagnostics: [
        {
          severity: 'error',
          message: expect.stringContaining(message),
          at: { file: path.join(folder, 'other.ts'), line: 4, text },
        },
      ],
    });
  });

  it.each([
    ['UTF-16', Buffer.from('\uFEFF\r\nlet café = ;', 'utf16le')],
    ['a Western code page', Buffer.from('\r\nlet café = ;', 'latin1')],
  ])('reads a file in %s, whatever the case of its ending', async (_, bytes) => {
    const project = await openTypeScriptDriver(path.join(driverFolder({ 'A.TS': bytes }), 'A.TS'));
    expect((await project.build()).diagnostics[0]?.at).toMatchObject({
      line: 2,
      text: 'let café = ;',
    });
  });

  it('points at the column of a syntax error', async () => {
    const { project } = await openDriver('const a: number = );');
    expect((await project.build()).diagnostics[0]?.at?.column).toBe(19);
  });

  it('refuses a file that is too large, and survives one that has gone', async () => {
    const { folder, project } = await openDriver(' '.repeat(2 << 20));
    expect((await project.build()).diagnostics[0]?.message).toContain('at most 1 MB');
    rmSync(path.join(folder, 'driver.ts'));
    expect((await project.build()).diagnostics[0]?.message).toContain('Cannot read');
  });
});

describe('a project', () => {
  it('has a fingerprint that follows its imports, and nothing else', async () => {
    const { folder, project } = await openDriver("import './a.js';");
    const after = (files: Record<string, string>) => (
      writeFiles(folder, files),
      project.fingerprint()
    );
    const prints = [await after({}), await after({ 'a.ts': '' }), await after({ 'a.ts': '1;' })];
    expect(new Set(prints).size).toBe(3);
    expect(await after({ 'unused.ts': '1;' })).toBe(prints[2]);
    expect((await project.build()).fingerprint).toBe(prints[2]);
  });

  it('watches the files that it imports, also above its folder and through a syntax error', async () => {
    const folder = driverFolder({
      'my/my-driver.ts': "import '../shared/deep/a.js';",
      'shared/deep/a.ts': '',
    });
    const project = await openTypeScriptDriver(path.join(folder, 'my/my-driver.ts'));
    expect((await project.build()).module?.name).toBe('my_driver');
    writeFiles(folder, { 'my/my-driver.ts': '(' });
    await project.build();
    const isWatched = (name: string) =>
      !project.ignores(path.join(folder, name), !path.extname(name));
    expect(project.folder).toBe(folder);
    const watched = ['my', 'my/lib', 'my/new.ts', 'shared', 'shared/deep', 'shared/deep/a.ts'];
    expect(
      [...watched, 'other', 'my/node_modules', 'my/.git', 'my/a.swp'].filter(isWatched),
    ).toEqual(watched);
  });

  it.each([
    ['nothing.ts', 'does not exist'],
    ['types.d.ts', 'is not a TypeScript driver'],
    ['folder.ts', 'is not a TypeScript driver'],
  ])('is not %s', async (name, message) => {
    const folder = driverFolder({ 'types.d.ts': '', 'folder.ts/a': '' });
    await expect(checkTypeScriptDriverPath(path.join(folder, name))).rejects.toMatchObject({
      name: 'UserError',
      message: expect.stringContaining(message),
    });
  });
});
