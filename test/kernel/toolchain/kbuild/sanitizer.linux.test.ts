import { expect, onTestFinished, test } from 'vitest';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { driverFolder, tinyModule, writeFiles } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const functionsOf = ({ bytes }) => new ModuleFile(bytes).functions.map(({ name }) => name);

test('the sanitized build runs beside the ordinary one, and says what it leaves out', async () => {
  const source = (top: string, body = '') => ({
    'a.c': `#include <linux/module.h>\n${top}\n${tinyModule(body)}`,
  });
  const folder = driverFolder(source('static void once(void) { pr_info("a"); }', 'once();'));
  const project = await openCDriver(folder, await linuxInstallation());
  onTestFinished(() => project.dispose());
  const sanitize = () => project.build(undefined, { sanitize: true });

  const [ordinary, sanitized] = await Promise.all([project.build(), sanitize()]);
  expect(ordinary.module.sanitized).toBeUndefined();
  expect(functionsOf(ordinary.module)).not.toContain('once');
  expect(sanitized).toMatchObject({ diagnostics: [], module: { sanitized: { omitted: [] } } });
  expect(functionsOf(sanitized.module)).toContain('once');
  expect([...sanitized.module.sources.keys()]).toEqual([...ordinary.module.sources.keys()]);

  writeFiles(folder, source('', 'int sum; if (jiffies) sum = get_cycles(); pr_info("%d", sum);'));
  expect(await sanitize()).toMatchObject({
    diagnostics: [],
    module: { sanitized: { omitted: [expect.stringContaining('"sum" may be read')] } },
  });

  writeFiles(folder, source('#ifdef KFETCH_TUI_SANITIZE\n#error refused\n#endif'));
  const { module, diagnostics } = await sanitize();
  expect(diagnostics).toEqual([]);
  expect(module.sanitized.omitted[0]).toContain("does not build with the compiler's checks");
});
