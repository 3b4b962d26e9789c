import { execFileSync, execSync } from 'node:child_process';
import { readFileSync, symlinkSync } from 'node:fs';
import { expect, test } from 'vitest';
import { unpackSource } from '../../../../kernel/toolchain/setup/unpack-source.js';
import { driverFolder } from '../../../fixtures/c-drivers/index.js';
import { treeHash } from '../../../support/tree-hash.js';

test.each(['folder', 'tarball'])(
  'no link leads from our copy of a %s to the source',
  async (as) => {
    const home = driverFolder({
      'linux+核心/Makefile': 'top',
      'linux+核心/init/main.c': 'main',
      'shared/include/linux/a.h': 'header',
      'shared/include/generated/old.h': 'left by a build',
      'shared/scripts/run.sh': 'script',
      'shared/Kconfig': 'options',
    });
    const source = `${home}/linux+核心`;
    const links = {
      include: `${home}/shared/include`,
      scripts: as === 'folder' ? '../shared/scripts' : `${home}/shared/scripts`,
      Kconfig: `${home}/shared/Kconfig`,
      'init/same.c': `${source}/init/main.c`,
      'init/inner.c': 'main.c',
      'System.map': `${home}/shared/absent`,
      source,
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, `${source}/${name}`);
    execFileSync('tar', ['-cf', 'linux.tar', 'linux+核心'], { cwd: home });
    const before = treeHash(home);

    const given = {
      path: as === 'folder' ? source : `${home}/linux.tar`,
      isFolder: as === 'folder',
    };
    const job = { signal: new AbortController().signal, report() {} };
    const tree = await unpackSource(
      { ...given, allDrivers: false },
      driverFolder(),
      undefined,
      job,
    );
    const inTree = (command: string) => execSync(command, { cwd: tree, encoding: 'utf8' });
    expect(inTree('find . -type l; ls include')).toBe('./init/inner.c\nlinux\n');
    const copied = ['include/linux/a.h', 'scripts/run.sh', 'Kconfig', 'init/same.c'];
    expect(copied.map((name) => readFileSync(`${tree}/${name}`, 'utf8'))).toEqual([
      'header',
      'script',
      'options',
      'main',
    ]);
    inTree(`touch ${copied.join(' ')} System.map include/new.h; rm -r scripts/*`);
    expect(treeHash(home)).toBe(before);
  },
);
