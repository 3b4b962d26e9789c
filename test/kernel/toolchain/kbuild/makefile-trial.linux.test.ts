import { existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { reportMakefile } from '../../../../source/kfetch/steps/build.js';
import type { Edits } from '../../../fixtures/graded-drivers/recipe.js';
import { temporaryDriver } from '../../../source/kfetch/graded.js';
import { linuxInstallation } from '../../../support/linux.js';

const BUILD = 'make -C $(KDIR) M=$(PWD) ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu- modules';
const CLEAN = 'make -C $(KDIR) M=$(PWD) ARCH=riscv clean';
/** Stands in for Kbuild where only `clean` matters. */
const QUICK = { [BUILD]: 'touch kfetch_mod.ko' };

async function trial(driver: string) {
  const project = await openCDriver(driver, await linuxInstallation());
  onTestFinished(() => project.dispose());
  return project.tryMakefile!();
}

it('passes a CRLF Makefile that also builds the client, and leaves the folder alone', async () => {
  const folder = temporaryDriver(
    { makefile: { [BUILD]: `${BUILD}\n\triscv64-linux-gnu-gcc -static -o kfetch kfetch.c` } },
    'my 驅動',
  );
  const makefile = path.join(folder, 'Makefile');
  writeFileSync(makefile, readFileSync(makefile, 'utf8').replaceAll('\n', '\r\n'));
  writeFileSync(
    path.join(folder, 'kfetch.c'),
    '#include <stdio.h>\nint main(void) { puts(""); }\n',
  );
  expect(await trial(folder)).toMatchObject({ passed: true });
  expect(readdirSync(folder).sort()).toEqual(['Makefile', 'kfetch.c', 'kfetch_mod.c']);
});

it.each<[string, Edits, string]>([
  ['builds nothing', { [BUILD]: 'true' }, 'it built none'],
  ['has no clean', { ...QUICK, 'clean:': 'tidy:' }, "No rule to make target 'clean'"],
  ['leaves the module', { ...QUICK, [CLEAN]: 'rm -f *.o' }, 'remove kfetch_mod.ko'],
  [
    'cleans in /lib/modules',
    { ...QUICK, [CLEAN]: 'make -C /lib/modules/0/build clean' },
    'there is no /lib/modules/0/build',
  ],
  ['would clean the kernel tree', { ...QUICK, [CLEAN]: 'make -C $(KDIR) clean' }, 'M= must name'],
  ['takes . for its folder', { ...QUICK, [CLEAN]: 'make -C $(KDIR) M=. clean' }, 'M= must name'],
  [
    'names a folder of its author',
    { [BUILD]: 'make -C $(KDIR) M=/home/tux/hw3 modules' },
    '"/home/tux/hw3"',
  ],
])('fails a Makefile that %s', async (_, makefile, reason) => {
  const { passed, detail, log = [] } = await trial(temporaryDriver({ makefile }));
  expect([passed, [detail, ...log].join('\n')]).toEqual([false, expect.stringContaining(reason)]);
  expect(existsSync(path.join((await linuxInstallation()).kdir, 'Module.symvers'))).toBe(true);
});

it('misses a Makefile in a folder, but not beside a lone file', async () => {
  const folder = temporaryDriver({});
  rmSync(path.join(folder, 'Makefile'));
  expect(await trial(folder)).toMatchObject({ passed: false });
  expect(await trial(path.join(folder, 'kfetch_mod.c'))).toMatchObject({ passed: true });
});

it.each([
  ['is sound', {}, []],
  ['has no clean', { 'clean:': 'tidy:' }, [expect.stringContaining('expected make clean to')]],
])('judges a Makefile that %s while the C does not compile', async (_, makefile, messages) => {
  const folder = temporaryDriver({ makefile });
  writeFileSync(path.join(folder, 'kfetch_mod.c'), 'module_init(broken');
  const project = await openCDriver(folder, await linuxInstallation());
  onTestFinished(() => project.dispose());
  const { module, diagnostics } = await project.build();
  expect(module).toBeUndefined();
  const reported: string[] = [];
  const card = { report: ({ message }) => reported.push(message) };
  await reportMakefile(card as never, project, diagnostics, new AbortController().signal);
  expect(reported).toEqual(messages);
});

it.each(['folder', 'file'])(
  'builds a .C driver named by its %s, which make would not',
  async (by) => {
    const folder = temporaryDriver({});
    const file = path.join(folder, 'kfetch_mod.C');
    renameSync(path.join(folder, 'kfetch_mod.c'), file);
    if (by === 'file') rmSync(path.join(folder, 'Makefile'));
    const project = await openCDriver(by === 'file' ? file : folder, await linuxInstallation());
    onTestFinished(() => project.dispose());
    expect(await project.build()).toMatchObject({
      module: { name: 'kfetch_mod' },
      diagnostics: [],
    });
    expect(await project.tryMakefile!()).toMatchObject({
      passed: false,
      detail: expect.stringContaining('rename it to end in .c'),
    });
  },
);
