import path from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { openTypeScriptDriver } from '../../../../kernel/toolchain/typescript/index.js';
import { typeScriptStarterFiles } from '../../../../kernel/toolchain/typescript/starter-files.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';
import { bootForTest } from '../../../fixtures/ts-drivers/index.js';

const files = Object.fromEntries(await typeScriptStarterFiles());

it('runs from a folder with nothing installed', async () => {
  const project = await openTypeScriptDriver(path.join(driverFolder(files), 'kfetch.ts'));
  const { guest } = await bootForTest();
  await guest.load((await project.build()).module!);
  expect((await guest.run(kfetch())).text).toContain(guest.release);
  expect(guest.title + guest.release).not.toMatch(/linux/i);
});

it('has types there, which pass the driver and catch a mistake', () => {
  const folder = driverFolder({
    ...files,
    'wrong.ts': "import { mutex_lock } from 'kfetch-tui/driver';\nawait mutex_lock(5);",
  });
  const { fileNames, options } = ts.parseJsonConfigFileContent(
    JSON.parse(files['tsconfig.json']!),
    ts.sys,
    folder,
  );
  const errors = ts.getPreEmitDiagnostics(
    ts.createProgram(fileNames, { ...options, skipLibCheck: true }),
  );
  expect(errors.map(({ file, code }) => [path.basename(file?.fileName ?? ''), code])).toEqual([
    ['wrong.ts', 2345],
  ]);
});
