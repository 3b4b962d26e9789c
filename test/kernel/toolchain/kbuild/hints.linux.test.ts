import { expect, onTestFinished, test } from 'vitest';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { driverFolder, tinyModule, writeFiles } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const X86 = 'That exists only on x86';
const DEVICE = '#include <linux/device.h>\n';
/** As Linux had it up to 6.3. */
const OLD_CLASS_CREATE = '#define class_create(owner, name) class_create(name)\n';
const CPUID = 'int a; asm volatile("cpuid" : "=a"(a));';

/** The source, words of the cause, words of the hint, and text of the line to blame. */
const COMMON_ERRORS: Record<string, [string, string, string, string]> = {
  'an unknown symbol': [
    `int absent(void);\n${tinyModule('absent();')}`,
    "'absent' is undefined",
    'define it or add its file',
    '\tabsent',
  ],
  'a symbol that is not exported': [
    `extern int nr_threads;\n${tinyModule('pr_info("%d", nr_threads);')}`,
    "'nr_threads' is undefined",
    'for_each_process',
    'pr_info',
  ],
  'floating point': [
    tinyModule('volatile double x = 3; x *= x;'),
    "'__muldf3' is undefined",
    'Use integers',
    '',
  ],
  'a GPL-only symbol': [
    DEVICE + tinyModule('class_destroy(NULL);').replace('"GPL"', '"MIT"'),
    "uses GPL-only symbol 'class_destroy'",
    'Declare MODULE_LICENSE("GPL")',
    'class_destroy',
  ],
  cpu_data: [tinyModule('pr_info("%s", cpu_data(0).x86_model_id);'), 'cpu_data', X86, 'cpu_data'],
  cpuinfo_x86: [
    tinyModule('struct cpuinfo_x86 *c = 0; pr_info("%s", c->x86_model_id);'),
    'cpuinfo_x86',
    X86,
    'c->',
  ],
  'a cpuinfo_x86 variable': [tinyModule('struct cpuinfo_x86 c;'), 'storage size', X86, 'struct'],
  boot_cpu_data: [tinyModule('(void)boot_cpu_data.x86;'), 'boot_cpu_data', X86, 'boot_cpu_data'],
  'the cpuid instruction': [tinyModule(CPUID), 'asm', X86, 'cpuid'],
  'asm/msr.h': [`${tinyModule()}#include <asm/msr.h>\n`, 'No such file', X86, 'msr.h'],
  'asm/cpu_device_id.h': [
    `${tinyModule()}#include <asm/cpu_device_id.h>\n`,
    'No such',
    X86,
    'id.h',
  ],
  'the C library': [`${tinyModule()}#include <stdio.h>\n`, 'stdio.h', 'no C library', 'stdio'],
  'no kfetch.h': [
    `${tinyModule()}#include "kfetch.h"\n`,
    'kfetch.h',
    'kfetch-tui init',
    'kfetch.h',
  ],
  'the old class_create': [
    DEVICE + tinyModule('return !class_create(THIS_MODULE, "a");'),
    'class_create',
    'Since Linux 6.4, class_create takes only the name',
    'class_create',
  ],
  'the new class_create on an old kernel': [
    DEVICE + OLD_CLASS_CREATE + tinyModule('return !class_create("a");'),
    'requires 2 arguments',
    'class_create(THIS_MODULE, name)',
    'class_create("a")',
  ],
};

test('the first error of each common mistake has its cause, its hint and its line', async () => {
  const folder = driverFolder({ 'a.c': tinyModule('/* dead ends */') });
  const project = await openCDriver(folder, await linuxInstallation());
  onTestFinished(() => project.dispose());
  // After one good build, the others are quick replays.
  await project.build();

  for (const [name, [source, cause, hint, line]] of Object.entries(COMMON_ERRORS)) {
    writeFiles(folder, { 'a.c': source });
    const { diagnostics } = await project.build();
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    const said = [...(errors[0]?.message.split('\n') ?? []), errors[0]?.at?.text ?? ''];
    expect.soft(said, name).toEqual([cause, hint, line].map((it) => expect.stringContaining(it)));
    expect
      .soft(
        errors.filter(({ message }) => message.includes(hint)),
        name,
      )
      .toHaveLength(1);
  }

  writeFiles(folder, { 'a.c': tinyModule('int cpu_data = misspelt;') });
  expect(JSON.stringify((await project.build()).diagnostics)).not.toContain(X86);
});
