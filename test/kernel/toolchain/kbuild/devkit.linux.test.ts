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
import type { Isolation } from '../../../../kernel/guest/driver.js';
import { inspectDevkit } from '../../../../kernel/toolchain/kbuild/devkit.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import {
  driverFolder,
  replaceIn,
  tinyModule,
  writeFiles,
} from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import { hasTool } from '../../../support/tools.js';
import { treeHash } from '../../../support/tree-hash.js';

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

/** Leaves in a tree only its source, as a build with `O=` does. */
function moveProducts(source: string, kdir: string) {
  const products =
    `.config Module.symvers include/config include/generated arch/riscv/include/generated
    scripts/basic/fixdep scripts/mod/modpost scripts/module.lds`.split(/\s+/);
  for (const name of products) {
    mkdirSync(path.dirname(`${kdir}/${name}`), { recursive: true });
    renameSync(`${source}/${name}`, `${kdir}/${name}`);
  }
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
  const before = treeHash(kdir);

  const folder = driverFolder({ Makefile: MAKEFILE, 'a.c': tinyModule('pr_info("first");') });
  const project = await open(folder, link);
  expect(await project.build()).toMatchObject({ module: { name: 'a' }, diagnostics: [] });
  writeFiles(folder, { 'a.c': tinyModule('pr_info("a replay");') });
  expect(await textOf(project)).toContain('a replay');
  expect(await project.tryMakefile!()).toMatchObject({ passed: true });
  if (hasTool('bwrap'))
    expect(await textOf(await open(folder, link, 'sandbox'))).toContain('a replay');
  expect(treeHash(kdir)).toBe(before);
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
  moveProducts(source, kdir);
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

/** Since Linux 6.13, a module's files go to the current folder unless that is one of the two trees. */
const AS_SINCE_6_13 = `trees := $(realpath $(KBUILD_OUTPUT) $(dir $(lastword $(MAKEFILE_LIST))))
$(if $(filter $(CURDIR),$(trees)),,$(shell : >Module.symvers))
`;

test('a Makefile that writes to KDIR changes no tree and no other build', async () => {
  const source = devkit('linux+核心 source');
  const kdir = path.join(driverFolder(), 'build+核心');
  moveProducts(source, kdir);
  writeFiles(source, {
    Makefile: AS_SINCE_6_13 + readFileSync(`${source}/Makefile`, 'utf8'),
    'fs/proc/private.h': '#define PRIVATE "a private header"\n',
  });
  writeFiles(kdir, { Makefile: `export KBUILD_OUTPUT = ${kdir}\ninclude ${source}/Makefile\n` });
  symlinkSync(source, `${kdir}/source`);
  // Distributions link parts of one tree to another.
  const elsewhere = driverFolder();
  renameSync(`${source}/include/uapi`, `${elsewhere}/uapi`);
  symlinkSync(`${elsewhere}/uapi`, `${source}/include/uapi`);

  const careless = driverFolder({
    'a.c': tinyModule(),
    Makefile: `obj-m := a.o
KDIR ?= $(PWD)/../linux-v6.8-devkit
$(shell echo '/* mine */' >>$(KDIR)/include/uapi/linux/types.h)
all:
\tmake -C $(KDIR) M=$(PWD) modules
clean:
\trm -rf *.ko $(KDIR)/include/* $(KDIR)/scripts/* $(KDIR)/source/*
\t: >$(KDIR)/Module.symvers
`,
  });
  const careful = driverFolder({
    'b.c': `#include <../fs/proc/private.h>\n${tinyModule('pr_info(PRIVATE);')}`,
  });
  const trees = [source, kdir, elsewhere, careless, careful];
  const before = treeHash(...trees);

  const [first, second] = [await open(careless, kdir), await open(careful, kdir)];
  expect(await first.build()).toMatchObject({ module: { name: 'a' } });
  const [trial, text] = await Promise.all([first.tryMakefile!(), textOf(second)]);
  expect([trial.passed, text.includes('a private header')]).toEqual([true, true]);
  await Promise.all([first.dispose(), second.dispose()]);
  expect(treeHash(...trees)).toBe(before);
});

test('with dynamic debug, pr_debug starts out enabled', async () => {
  const kdir = devkit();
  const options = '#define CONFIG_DYNAMIC_DEBUG 1\n#define CONFIG_DYNAMIC_DEBUG_CORE 1\n';
  appendFileSync(`${kdir}/include/generated/autoconf.h`, options);
  const check = 'BUILD_BUG_ON(_DPRINTK_FLAGS_DEFAULT != _DPRINTK_FLAGS_PRINT);';
  // Only a driver with such a call gets debug messages. This kernel lacks what a live one would need.
  const call = 'if (0) pr_debug("never");';
  const project = await open(driverFolder({ 'a.c': tinyModule(check + call) }), kdir);
  expect((await project.build()).diagnostics).toEqual([]);
});

test('a flag that only the compiler of the devkit knows is not blamed on the driver', async () => {
  const kdir = devkit();
  appendFileSync(`${kdir}/arch/riscv/Makefile`, 'KBUILD_CFLAGS_MODULE += -ffrom-the-future\n');
  const { diagnostics } = await (await open(driverFolder({ 'a.c': tinyModule() }), kdir)).build();
  expect(diagnostics.map(({ message }) => message)).toEqual([
    expect.stringMatching(/needs -ffrom-the-future.*\nIt was built with \S*gcc .*--cross-compile/),
  ]);
});

test('the fixes for tools that do not start are commands that work', () => {
  const kdir = devkit('my kit');
  const applyFix = (cause: string) => {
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
  applyFix('may not be run');

  const newer = readFileSync(modpost, 'latin1').replace(/GLIBC_2(?=\.\d\d\0)/, 'GLIBC_9');
  writeFileSync(modpost, newer, 'latin1');
  applyFix('is for another host: its scripts/mod/modpost needs GLIBC_9');
});
