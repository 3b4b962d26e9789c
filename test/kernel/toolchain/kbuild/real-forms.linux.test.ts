/** The forms in which drivers really come: each builds, and its Makefile fares as at the course. */
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { driverFolder, TINY_CLIENT, tinyModule } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

type Files = Record<string, string | Buffer>;

const A = tinyModule();
const CROSS = 'ARCH=riscv CROSS_COMPILE=riscv64-linux-gnu-';
const HOST_TREE = '/lib/modules/$(shell uname -r)/build';
const rules = (tree: string, settings: string) =>
  `all:\n\tmake -C ${tree} ${settings} modules\nclean:\n\tmake -C ${tree} ${settings} clean\n`;
const USUAL = `obj-m += a.o\n${rules('$(PWD)/linux-v6.8-devkit', 'M=$(PWD)')}`;
const utf16 = (text: string) => Buffer.from(`\ufeff${text}`, 'utf16le');

async function open(files: Files) {
  const folder = driverFolder(files);
  const project = await openCDriver(folder, await linuxInstallation());
  onTestFinished(() => project.dispose());
  return { folder, project };
}

test.each<[string, Files, string, string?]>([
  [
    'a name in a variable, more targets, marks and CRLF, with the devkit and Image inside',
    {
      Makefile: (
        '\ufeffNAME = kfetch_mod_1\nobj-m += $(NAME).o\nARCH ?= riscv\n' +
        'CROSS_COMPILE ?= riscv64-linux-gnu-\nKDIR ?= $(PWD)/linux-v6.8-devkit\n' +
        rules('$(KDIR)', 'M=$(PWD) ARCH=$(ARCH) CROSS_COMPILE=$(CROSS_COMPILE)') +
        'load: Image linux-v6.8-devkit/.config\n\tinsmod $(NAME).ko\nunload:\n\trmmod $(NAME)\n'
      ).replaceAll('\n', '\r\n'),
      'kfetch_mod_1.c': `\ufeff#include "kfetch.h"\n${A}`.replaceAll('\n', '\r\n'),
      'kfetch.h': Buffer.from('/* caf\xe9 */\r\n', 'latin1'),
      'kfetch.c': TINY_CLIENT,
      Image: '\0',
      'linux-v6.8-devkit/.config': 'CONFIG_RISCV=y\n',
      'linux-v6.8-devkit/init/main.c': A,
    },
    'kfetch_mod_1',
  ],
  [
    'a Kbuild file in a subfolder, and the devkit one level up',
    {
      Makefile: rules('$(PWD)/../linux-v6.8-devkit', `M=$(PWD)/src ${CROSS}`),
      'src/Kbuild': 'obj-m := m.o\nm-y := a.o 部分.o\nccflags-y := -DN=1\n',
      'src/a.c': `#include "標頭.h"\n${tinyModule('return part;')}`,
      'src/標頭.h': 'extern int part;\n',
      'src/部分.c': 'int part = N;\n',
    },
    'm',
  ],
  [
    "the host's kernel tree",
    { Makefile: `obj-m += a.o\n${rules(HOST_TREE, 'M=$(PWD)')}`, 'a.c': A },
    'a',
    'there is no /lib/modules/$(uname -r)/build',
  ],
  ['only a Kbuild file', { Kbuild: 'obj-m := a.o\n', 'a.c': A }, 'a', 'only a Kbuild file'],
  ['C in UTF-16', { Makefile: USUAL, 'a.c': utf16(A) }, 'a', 'a.c is in UTF-16'],
  [
    'a Makefile in UTF-16 without a mark',
    { Makefile: utf16(USUAL).subarray(2), 'a.c': A },
    'a',
    'Makefile is in UTF-16',
  ],
  ['CR alone', { Makefile: USUAL.replaceAll('\n', '\r'), 'a.c': A }, 'a', 'end in CR alone'],
  [
    'spaces in the names of headers',
    {
      Makefile: USUAL,
      'a.c': `#include "my art/the logo.h"\n${A}`,
      'my art/the logo.h': '#include "more.h"\n',
      'my art/more.h': '',
    },
    'a',
    'the space in the name "the logo.h"',
  ],
])('%s', async (_, files, name, fault) => {
  const { project } = await open(files);
  expect(await project.build()).toMatchObject({ module: { name }, diagnostics: [] });
  expect(await project.tryMakefile!()).toMatchObject({
    passed: !fault,
    detail: expect.stringContaining(fault ?? 'make built the module'),
  });
});

test("messages quote the user's own names and lines, whatever the tools were given", async () => {
  const { folder, project } = await open({
    'my hw/驅動 1.c': `#include "the logo.h" extra\n${A}`,
    'my hw/the logo.h': '\n#error here\n',
  });
  expect((await project.build()).diagnostics.map(({ at }) => at)).toMatchObject([
    { file: path.join(folder, 'my hw/the logo.h'), line: 2 },
    { file: path.join(folder, 'my hw/驅動 1.c'), column: 23, text: '#include "the logo.h" extra' },
  ]);
});

test('a module that is named in Chinese', async () => {
  const { project } = await open({ Makefile: USUAL.replace('a.o', '驅動.o'), '驅動.c': A });
  expect(await project.build()).toMatchObject({ module: { name: '驅動' }, diagnostics: [] });
});
