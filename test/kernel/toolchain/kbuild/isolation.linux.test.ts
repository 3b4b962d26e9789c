import { existsSync, readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { afterEach, beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { bundledCDriver } from '../../../../kernel/drivers/index.js';
import type { Isolation } from '../../../../kernel/guest/driver.js';
import { BuildTools } from '../../../../kernel/toolchain/kbuild/build-tools.js';
import { CDriver } from '../../../../kernel/toolchain/kbuild/c-driver.js';
import { BUILD_LIMITS } from '../../../../kernel/toolchain/kbuild/confinement.js';
import { readDriverSources } from '../../../../kernel/toolchain/kbuild/driver-sources.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { ModuleBuilder } from '../../../../kernel/toolchain/kbuild/module-builder.js';
import { driverFolder, tinyModule } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import { hasTool } from '../../../support/tools.js';

const linux = await linuxInstallation();
const CANARY = 'canary_4f1d';
let cache: string, outside: string;

beforeEach(() => {
  vi.stubEnv('KFETCH_TUI_CACHE', (cache = driverFolder()));
  outside = driverFolder({ 'canary.h': `#error ${CANARY}\n` });
});
afterEach(() => void vi.unstubAllEnvs());

async function open(folder: string, isolation?: Isolation) {
  const project = await openCDriver(folder, linux, isolation);
  onTestFinished(() => project.dispose());
  return project;
}

function openWithin(limits: object, folder: string, isolation: Isolation) {
  const builder = new ModuleBuilder(
    new BuildTools(linux, isolation, { ...BUILD_LIMITS, ...limits }),
  );
  onTestFinished(() => builder.dispose());
  return new CDriver({ folder }, readDriverSources({ folder }), builder);
}

const withMakefile = (Makefile: string) => driverFolder({ Makefile, 'a.c': tinyModule() });

describe.skipIf(!hasTool('bwrap'))('in the sandbox', () => {
  test('a driver gives the module that it gives outside, and shares nothing with others', async () => {
    const project = await open(bundledCDriver, 'sandbox');
    const { module, diagnostics } = await project.build();
    expect(diagnostics).toEqual([]);
    expect(await project.tryMakefile!()).toMatchObject({ passed: true });
    await project.dispose();
    expect(readdirSync(`${cache}/builds`).map(path.extname).sort()).toEqual(['.module', '.trial']);

    const run = vi.spyOn(BuildTools.prototype, 'run');
    onTestFinished(() => run.mockRestore());
    const again = await open(driverFolder(bundledCDriver), 'sandbox');
    expect((await again.build()).module?.name).toBe('kfetch_mod');
    expect(await again.tryMakefile!()).toMatchObject({ passed: true });
    expect(run).not.toHaveBeenCalled();

    const own = (await (await open(bundledCDriver)).build()).module!;
    expect(run).toHaveBeenCalled();
    expect(Buffer.from(own.bytes).equals(module!.bytes)).toBe(true);
  });

  test('a Makefile reads and writes nothing of ours, in the build or in the trial', async () => {
    vi.stubEnv('SECRET', CANARY);
    const folder = withMakefile(
      `obj-m := a.o\nseen := $(shell cat ${outside}/canary.h; touch ${outside}/made)\n` +
        '$(error ran: $(seen)$(SECRET))\n',
    );
    const project = await open(folder, 'sandbox');
    const said = JSON.stringify([
      (await project.build()).diagnostics,
      await project.tryMakefile!(),
    ]);
    expect(said.match(/ran: (?!\$)/g)).toHaveLength(2);
    expect(said).not.toContain(CANARY);
    expect(readdirSync(outside)).toEqual(['canary.h']);
  });

  test('the compiler finds no file of ours', async () => {
    const folder = driverFolder({ 'a.c': `#include "${outside}/canary.h"\n${tinyModule()}` });
    const { diagnostics } = await (await open(folder, 'sandbox')).build();
    expect(diagnostics).toMatchObject([{ message: expect.stringContaining('No such file') }]);
  });

  test('links and FIFOs that a Makefile leaves are not followed, and are removed', async () => {
    const scratch = driverFolder();
    vi.stubEnv('TMPDIR', scratch);
    const leave = [`ln -s ${outside}/canary.h Kbuild`, 'mkfifo modules.order'].join('; ');
    const folder = withMakefile(`obj-m := a.o\n$(shell cd $(M); ${leave})\n$(error stop)\n`);
    const project = await open(folder, 'sandbox');
    expect((await project.build()).module?.name).toBe('a');
    await project.dispose();
    expect(readFileSync(`${outside}/canary.h`, 'utf8')).toContain(CANARY);
    expect(readdirSync(scratch)).toEqual([path.basename(folder)]);
  });

  test.each([
    ['hangs', '$(shell sleep 100)', { seconds: 2 }, 'it still ran after 2 s'],
    [
      'eats memory',
      '$(shell tail /dev/zero)',
      { memoryMegabytes: 200 },
      'more than 200 MB of memory',
    ],
    [
      'fills the disk',
      '$(shell cat /dev/zero >$$TMPDIR/big)',
      { diskMegabytes: 5 },
      'more than 5 MB',
    ],
  ])('a Makefile that %s is stopped', async (_, line, limits, reason) => {
    const project = openWithin(
      limits,
      withMakefile(`obj-m := a.o\n${line}\n$(error stop)\n`),
      'sandbox',
    );
    const message = expect.stringMatching(`^The build was stopped: .*${reason}`);
    const timedOut = 'seconds' in limits;
    const result = await project.build();
    expect(result.diagnostics).toEqual([{ severity: 'error', message }]);
    expect(result.timedOut).toBe(timedOut);
    expect(await project.tryMakefile()).toMatchObject({
      passed: false,
      detail: expect.stringContaining(reason),
      timedOut,
    });
  });
});

describe('with our own Makefile', () => {
  test('nothing of theirs is run, by make or by way of the records of Kbuild', async () => {
    const touch = `$(shell touch ${outside}/made)\n`;
    const folder = driverFolder({
      Makefile: `obj-m := a.o\n${touch}ccflags-y := -DN=3 -wrapper touch,${outside}/made\n`,
      '$(error name)/Kbuild': touch,
      'a.c': `#if N != 3\n#include "a.o"\n#include ".a.o.cmd"\n#endif\n${tinyModule()}`,
      'a.o': 'x',
      '.a.o.cmd': touch,
    });
    const project = await open(folder, 'own-makefile');
    expect(await project.build()).toMatchObject({ module: { name: 'a' }, diagnostics: [] });
    expect(await project.tryMakefile!()).toEqual({
      passed: true,
      detail: expect.stringContaining('its own was not tried'),
    });
    expect(existsSync(`${outside}/made`)).toBe(false);
  });

  test("a folder's name is not read as make", async () => {
    const folder = driverFolder({ Makefile: 'obj-m := a.o\n', '$(error x)/a.c': tinyModule() });
    expect((await (await open(folder, 'own-makefile')).build()).module?.name).toBe('a');
  });

  test('the parts and plain flags that their Makefile names are used', async () => {
    const folder = driverFolder({
      Makefile: 'obj-m := m.o\nm-y := a.o lib/b.o\nccflags-y += -I$(src)/inc \\\n -DN=3\n',
      'a.c': `#include "b.h"\n${tinyModule('part();')}`,
      'lib/b.c': '#include "b.h"\nvoid part(void) {}\n',
      'lib/old/b.c': '#include "b.h"\nvoid part(void) {}\n',
      'inc/b.h': '#if N == 3\nvoid part(void);\n#endif\n',
    });
    const { module, diagnostics } = await (await open(folder, 'own-makefile')).build();
    expect([module?.name, diagnostics]).toEqual(['a_module', []]);
  });

  test('a compiler that eats memory is stopped', async () => {
    const folder = driverFolder({ 'a.c': `#include "/dev/zero"\n${tinyModule()}` });
    const project = openWithin({ memoryMegabytes: 200 }, folder, 'own-makefile');
    expect((await project.build()).diagnostics[0]?.message).toContain('more than 200 MB of memory');
  });
});

test('a trusted Makefile is run, but not for ever', async () => {
  const folder = withMakefile(`obj-m := a.o\nall:\n\ttouch ${outside}/made; sleep 100\n`);
  const trial = await openWithin({ seconds: 5 }, folder, 'trusted').tryMakefile();
  expect(trial.detail).toBe('expected make to end, but it still ran after 5 s');
  expect(trial.timedOut).toBe(true);
  expect(existsSync(`${outside}/made`)).toBe(true);
});
