import { execFileSync, execSync } from 'node:child_process';
import {
  appendFileSync,
  chmodSync,
  mkdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import path from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import type { Isolation } from '../../../../kernel/driver.js';
import { inspectDevkit } from '../../../../kernel/linux/build/devkit.js';
import { openCDriver } from '../../../../kernel/linux/build/index.js';
import {
  driverFolder,
  replaceIn,
  tinyModule,
  writeFiles,
} from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import { hasTool } from '../../../support/tools.js';

const linux = await linuxInstallation();
const MAKEFILE = `obj-m := a.o
all clean:
\tmake -C $(PWD)/../linux-v6.8-devkit M=$(PWD) $(subst all,modules,$@)
`;
afterEach(() => void vi.unstubAllEnvs());

/** A copy of the default tree, as a user's own. */
function devkit(name = 'devkit') {
  vi.stubEnv('KFETCH_TUI_CACHE', driverFolder());
  const kdir = path.join(driverFolder(), name);
  execFileSync('cp', ['-a', linux.kdir, kdir]);
  return kdir;
}

async function open(folder: string, kdir: string, isolation?: Isolation) {
  const project = await openCDriver(folder, { ...linux, kdir }, isolation);
  onTestFinished(() => project.dispose());
  return project;
}

const textOf = async (project) => Buffer.from((await project.build()).module.bytes).toString();

test('a devkit with an awkward path and another compiler builds, and is not written', async () => {
  const kdir = devkit("Ann's 課程 (1): kit");
  replaceIn(`${kdir}/include/config/auto.conf`, 'CC_VERSION_TEXT=', 'CC_VERSION_TEXT=other ');
  const link = path.join(driverFolder(), 'link');
  symlinkSync(kdir, link);
  const state = () => execFileSync('find', [kdir, '-printf', '%P %C@\n'], { encoding: 'utf8' });
  const before = state();

  const folder = driverFolder({ Makefile: MAKEFILE, 'a.c': tinyModule('pr_info("first");') });
  const project = await open(folder, link);
  expect(await project.build()).toMatchObject({ module: { name: 'a' }, diagnostics: [] });
  writeFiles(folder, { 'a.c': tinyModule('pr_info("a replay");') });
  expect(await textOf(project)).toContain('a replay');
  expect(await project.tryMakefile!()).toMatchObject({ passed: true });
  if (hasTool('bwrap'))
    expect(await textOf(await open(folder, link, 'sandbox'))).toContain('a replay');
  expect(state()).toBe(before);
});

test('nothing is reused once a header of the devkit has changed', async () => {
  const kdir = devkit();
  const folder = driverFolder({ 'a.c': tinyModule('pr_info(WORD);') });
  for (const word of ['first word', 'second word']) {
    appendFileSync(`${kdir}/include/linux/module.h`, `#undef WORD\n#define WORD "${word}"\n`);
    const project = await open(folder, kdir);
    expect(await textOf(project)).toContain(word);
    await project.dispose();
  }
});

test('a devkit that was built with O= inside its source builds, and follows that source', async () => {
  const source = devkit();
  const kdir = `${source}/build`;
  const products =
    `.config Module.symvers include/config include/generated arch/riscv/include/generated
    scripts/basic/fixdep scripts/mod/modpost scripts/module.lds`.split(/\s+/);
  for (const name of products) {
    mkdirSync(path.dirname(`${kdir}/${name}`), { recursive: true });
    renameSync(`${source}/${name}`, `${kdir}/${name}`);
  }
  writeFileSync(`${kdir}/Makefile`, 'include ../Makefile\n');
  expect(inspectDevkit(kdir)).toEqual({ release: linux.release });

  const folder = driverFolder({ 'a.c': tinyModule('pr_info(WORD);') });
  const isolation = hasTool('bwrap') ? 'sandbox' : undefined;
  for (const word of ['first word', 'second word']) {
    appendFileSync(`${source}/include/linux/module.h`, `#undef WORD\n#define WORD "${word}"\n`);
    const project = await open(folder, kdir, isolation);
    expect(await textOf(project)).toContain(word);
    await project.dispose();
  }
});

test('a flag that only the compiler of the devkit knows is not blamed on the driver', async () => {
  const kdir = devkit();
  appendFileSync(`${kdir}/arch/riscv/Makefile`, 'KBUILD_CFLAGS_MODULE += -ffrom-the-future\n');
  const { diagnostics } = await (await open(driverFolder({ 'a.c': tinyModule() }), kdir)).build();
  expect(diagnostics.map(({ message }) => message)).toEqual([
    expect.stringMatching(/needs -ffrom-the-future.*\nIt was built with \S*gcc .*--cross-compile/),
  ]);
});

test('the cures for tools that do not start are commands that work', () => {
  const kdir = devkit('my kit');
  const cure = (cause: string) => {
    let message = '';
    try {
      inspectDevkit(kdir);
    } catch (error) {
      ({ message } = error as Error);
    }
    expect(message).toContain(cause);
    execSync(message.replace(/.*/, 'set -e'));
    expect(inspectDevkit(kdir)).toEqual({ release: linux.release });
  };

  const modpost = `${kdir}/scripts/mod/modpost`;
  chmodSync(modpost, 0o644);
  cure('may not be run');

  const newer = readFileSync(modpost, 'latin1').replace(/GLIBC_2(?=\.\d\d\0)/, 'GLIBC_9');
  writeFileSync(modpost, newer, 'latin1');
  cure('is for another host: its scripts/mod/modpost needs GLIBC_9');
});
