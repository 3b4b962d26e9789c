import { expect, onTestFinished, test } from 'vitest';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { driverFolder, tinyModule, writeFiles } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const BODY = `pr_debug("word:pr_debug"); dev_dbg(NULL, "word:dev_dbg"); pr_devel("word:pr_devel");
#ifdef DEBUG
pr_info("word:own");
#endif`;

test("debug messages are built in, and the driver's own DEBUG stays its own", async () => {
  const folder = driverFolder({ 'a.c': tinyModule() });
  const project = await openCDriver(folder, await linuxInstallation());
  onTestFinished(() => project.dispose());
  const wordsOf = async (top: string, body: string, options = {}) => {
    writeFiles(folder, { 'a.c': `${top}\n#include <linux/device.h>\n${tinyModule(body)}` });
    const { module, diagnostics } = await project.build(undefined, options);
    expect(diagnostics).toEqual([]);
    const text = Buffer.from(module!.bytes).toString();
    return [...new Set(text.match(/(?<=word:)\w+/g))].sort();
  };

  expect(await wordsOf('', BODY)).toEqual(['dev_dbg', 'pr_debug']);
  expect(await wordsOf('#define DEBUG', BODY)).toEqual(['dev_dbg', 'own', 'pr_debug', 'pr_devel']);
  expect(await wordsOf('', BODY, { silentDebug: true })).toEqual([]);
  // A plain make builds this, since it drops the call.
  expect(await wordsOf('extern int nr_threads;', 'pr_debug("word:a %d", nr_threads);')).toEqual([]);
});
