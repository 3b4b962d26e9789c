import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, symlinkSync, truncateSync } from 'node:fs';
import { expect, test } from 'vitest';
import { ScratchFolder } from '../../../../kernel/toolchain/kbuild/scratch-folder.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';

test('nothing that a build leaves leads outside, blocks a read or stays', async () => {
  const outside = driverFolder({ 'canary.ko': 'canary' });
  const scratch = new ScratchFolder({ files: new Map(), folder: '/', main: '' });
  const { root } = scratch;
  for (const name of ['/real.ko', '/huge.ko']) scratch.write(name, 'real');
  truncateSync(`${root}/huge.ko`, 2 ** 30);
  symlinkSync(`${outside}/canary.ko`, `${root}/link.ko`);
  symlinkSync(outside, `${root}/folder`);
  const deep = `${'x'.repeat(200)}/`.repeat(30);
  execFileSync('sh', ['-c', `mkfifo pipe.ko; mkdir -p ${deep}; mkdir -m 0 locked`], { cwd: root });

  const names = ['real.ko', 'huge.ko', 'link.ko', 'folder/canary.ko', 'pipe.ko'];
  expect(names.filter((name) => scratch.read(`/${name}`))).toEqual(['real.ko']);
  await scratch.remove();
  expect([existsSync(root), readdirSync(outside)]).toEqual([false, ['canary.ko']]);
});
