import { readdirSync } from 'node:fs';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import {
  driverFolder,
  TINY_CLIENT,
  tinyModule,
  writeFiles,
} from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const linux = await linuxInstallation();
type Files = Parameters<typeof writeFiles>[1];

beforeEach(() => void vi.stubEnv('KFETCH_TUI_CACHE', driverFolder()));
afterEach(() => void vi.unstubAllEnvs());

async function open(files: Files, name = '.') {
  const folder = driverFolder(files);
  const project = await openCDriver(path.join(folder, name), linux);
  onTestFinished(() => project.dispose());
  return { folder, project };
}

const windows = (text: string) => `\ufeff${text.replaceAll('\n', '\r\n')}`;
const big5Comment = Buffer.from('2f2a20aed6a4df202a2f', 'hex');

describe('builds', () => {
  test.each<[string, Files, string, string]>([
    [
      'a Windows folder with a client, whose Makefile is written for another machine',
      {
        'hw 3 作業/makefile': windows(
          'obj-m += kfetch_mod_313.o\nCC = gcc\nARCH ?= x86\nPWD := $(shell pwd)\n' +
            'KDIR ?= /no/devkit\nccflags-y += -I$(PWD)/inc \\\n -DANSWER=42\n' +
            'all:\n\tmake -C $(KDIR) M=$(PWD) modules\n',
        ),
        'hw 3 作業/kfetch_mod_313.c': windows(`#include "k.h"\n${tinyModule('pr_info(A);')}`),
        'hw 3 作業/inc/k.h': Buffer.concat([
          big5Comment,
          Buffer.from('\r\n#if ANSWER == 42\r\n#define A "a"\r\n#endif\r\n'),
        ]),
        'hw 3 作業/kfetch.c': TINY_CLIENT,
      },
      'hw 3 作業',
      'kfetch_mod_313',
    ],
    [
      'a lone file with an awkward name and a header above it',
      {
        'a/b/驅動 kfetch (1).c': `#include "../../k.h"\n${tinyModule()}`,
        'a/b/other.c': 'broken',
        'k.h': '',
      },
      'a/b/驅動 kfetch (1).c',
      'kfetch_1',
    ],
    [
      'several files without a Makefile',
      {
        'main.c': `#include "part.h"\n${tinyModule('part();')}`,
        'part.c': '#include "part.h"\nvoid part(void) {}\n',
        'part.h': 'void part(void);\n',
        'kfetch.c': TINY_CLIENT,
      },
      '.',
      'main_module',
    ],
    [
      'the named one of two modules',
      { Kbuild: 'obj-m := one.o two.o\n', 'one.c': tinyModule(), 'two.c': tinyModule() },
      'two.c',
      'two',
    ],
  ])('%s', async (_, files, name, moduleName) => {
    vi.stubEnv('MAKEFLAGS', '--dry-run');
    const { folder, project } = await open(files, name);
    const before = readdirSync(folder, { recursive: true });
    const { module, diagnostics, fingerprint } = await project.build();
    expect(diagnostics).toEqual([]);
    expect(module?.name).toBe(moduleName);
    expect(fingerprint).toBe(await project.fingerprint());
    expect(readdirSync(folder, { recursive: true })).toEqual(before);
  });

  test.each([
    ['spaces for a tab', 'obj-m := a.o\nall:\n    make modules\n', 3, 'missing separator'],
    ['another file name', '\nobj-m := kfetch_mod.o\n', 2, 'no source file for kfetch_mod.o'],
    ['no module', 'obj-y := a.o\n', 1, 'declares no module'],
  ])('without a Makefile that has %s, and says so', async (_, Makefile, line, reason) => {
    const { folder, project } = await open({ Makefile, 'a.c': tinyModule() });
    const { module, diagnostics } = await project.build();
    expect(module?.name).toBe('a');
    const at = { file: path.join(folder, 'Makefile'), line, text: Makefile.split('\n')[line - 1] };
    const message = expect.stringContaining(reason);
    expect(diagnostics).toMatchObject([{ severity: 'warning', message, at }]);
  });
});

describe("points at the user's own line", () => {
  test('for the compiler and modpost, as one driver is broken and mended', async () => {
    const { folder, project } = await open({ 'my driver.c': tinyModule('/* é */ missing++;') });
    const file = path.join(folder, 'my driver.c');
    const firstAfter = async (source: string) => {
      writeFiles(folder, { 'my driver.c': source });
      const { module, diagnostics } = await project.build();
      return { built: Boolean(module), ...diagnostics[0] };
    };
    const undeclared = {
      built: false,
      severity: 'error',
      message: expect.stringContaining("'missing' undeclared"),
      at: { file, line: 5, column: 10, text: '\t/* é */ missing++;' },
    };

    expect(await firstAfter(windows(tinyModule('/* é */ missing++;')))).toEqual(undeclared);
    expect(await firstAfter(tinyModule('int spare;'))).toMatchObject({
      built: true,
      severity: 'warning',
      at: { file, line: 5, column: 6 },
    });
    expect(await firstAfter(tinyModule('/* é */ missing++;'))).toEqual(undeclared);
    expect(await firstAfter(tinyModule('pr_info("%s", 1);'))).toMatchObject({
      message: expect.stringMatching(/format '%s'.*\(in include\/linux\/.*\.h:\d+\)/),
      at: { file, line: 5, column: 2 },
    });
    expect(await firstAfter(tinyModule('BUILD_BUG_ON(1);'))).toMatchObject({
      severity: 'error',
      at: { file, line: 5 },
    });
    expect(await firstAfter(`int absent(void);\n${tinyModule('absent();')}`)).toMatchObject({
      built: false,
      message: expect.stringContaining("'absent' is undefined"),
      at: { file, line: 6, column: 2, text: '\tabsent();' },
    });
    expect(await firstAfter(tinyModule().replace(/MODULE_LICENSE.*/, ''))).toMatchObject({
      built: false,
      message: expect.stringContaining('add MODULE_LICENSE("GPL");'),
      at: { file, line: 9 },
    });
    expect(await firstAfter(`#include <linux/typo.h>\n${tinyModule()}`)).toMatchObject({
      message: 'linux/typo.h: No such file or directory',
      at: { file, line: 1 },
    });
    expect(await firstAfter(tinyModule('asm("bogus");'))).toMatchObject({
      built: false,
      message: expect.stringContaining('unrecognized opcode'),
      at: { file, line: 5 },
    });
    expect(await firstAfter(tinyModule())).toEqual({ built: true });
  });

  test('for the linker', async () => {
    const { folder, project } = await open({
      Kbuild: 'obj-m := both.o\nboth-objs := a.o b.o\n',
      'a.c': `${tinyModule()}int twice = 1;\n`,
      'b.c': '\nint twice = 2;\n',
    });
    expect((await project.build()).diagnostics).toMatchObject([
      {
        severity: 'error',
        message: "multiple definition of `twice', first defined at a.c:11",
        at: { file: path.join(folder, 'b.c'), line: 2, text: 'int twice = 2;' },
      },
    ]);
  });

  test('for a flag that the compiler does not know', async () => {
    const files = { Makefile: 'obj-m := a.o\nccflags-y := -fbogus\n', 'a.c': tinyModule() };
    const { diagnostics } = await (await open(files)).project.build();
    expect(diagnostics).toMatchObject([{ severity: 'error', at: { line: 2, column: 14 } }]);
  });
});

test('an aborted build leaves nothing behind, and the next one is right', async () => {
  const { folder, project } = await open({ 'a.c': tinyModule() });
  const scratch = driverFolder();
  vi.stubEnv('TMPDIR', scratch);

  // First Kbuild is aborted, then a replay.
  for (const word of ['first', 'second']) {
    writeFiles(folder, { 'a.c': tinyModule(`pr_info("not ${word}");`) });
    const abort = new AbortController();
    const aborted = project.build(abort.signal);
    const hasBegun = () => expect(readdirSync(scratch)).not.toEqual([]);
    await vi.waitFor(hasBegun, { interval: 1, timeout: 60_000 });
    abort.abort(new Error('saved again'));
    await expect(aborted).rejects.toThrow('saved again');

    writeFiles(folder, { 'a.c': tinyModule(`pr_info("the ${word} save");`) });
    const { module } = await project.build();
    expect(Buffer.from(module!.bytes).includes(`the ${word} save`)).toBe(true);
  }
  await project.dispose();
  expect(readdirSync(scratch)).toEqual([]);
});
