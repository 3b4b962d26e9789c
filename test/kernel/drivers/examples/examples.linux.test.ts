import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { exampleFolder, EXAMPLES } from '../../../../kernel/drivers/index.js';
import { runTool } from '../../../../kernel/host/run-tool.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import { hasTool } from '../../../support/tools.js';
import { examplesSuite } from './suite.js';

const linux = await linuxInstallation();

examplesSuite(() => linux);

test.each(Object.keys(EXAMPLES))(
  'the Makefile of %s is quiet at W=1, and cleans up',
  async (name) => {
    const folder = driverFolder(exampleFolder(name));
    const { crossCompile, env, userProgramFlags } = linux.toolchain;
    const settings = ['-s', '-C', folder, `KDIR=${linux.kdir}`, `CROSS_COMPILE=${crossCompile}`];
    const make = async (...args: string[]) =>
      expect(await runTool('make', [...settings, ...args], { env })).toMatchObject({
        status: 0,
        stderr: '',
      });

    await make('W=1');
    expect(readdirSync(folder)).toContain(`${EXAMPLES[name].module}.ko`);
    if (name === 'buffer') await make('shout', `CFLAGS=${userProgramFlags.join(' ')}`);
    await make('clean');
    expect(readdirSync(folder)).toEqual(readdirSync(exampleFolder(name)));
  },
);

test.skipIf(!hasTool('perl'))('checkpatch.pl finds nothing in any of them', async () => {
  const files = Object.keys(EXAMPLES).flatMap((name) =>
    readdirSync(exampleFolder(name)).map((file) => `${exampleFolder(name)}/${file}`),
  );
  const checkpatch = [
    `${linux.kdir}/scripts/checkpatch.pl`,
    '--no-tree',
    '--terse',
    '--no-summary',
  ];
  const result = await runTool('perl', [...checkpatch, '--file', ...files], {
    cwd: driverFolder(),
  });
  expect(result).toMatchObject({ status: 0, stdout: '' });
});
