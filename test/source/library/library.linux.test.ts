import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { launch, type LaunchOptions } from '../../../source/library/index.js';
import { buildCDriver } from '../../support/c-driver.js';
import { linuxInstallation } from '../../support/linux.js';
import { writeShellInitramfs } from '../../support/shell-initramfs.js';

const { image: kernel, kdir, release } = await linuxInstallation();
const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-library-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function running(file: string, options: LaunchOptions) {
  const driver = await launch(file, options);
  onTestFinished(() => driver.close());
  return driver;
}

test('builds against a devkit, and boots its Image with an initramfs and a command line', async () => {
  const initrd = await writeShellInitramfs(folder);
  const driver = await running(bundledCDriver, { kernel, kdir, initrd, append: 'colour=red' });
  expect((await driver.kfetch(1)).text).toContain(release);
  expect((await driver.exec('cat /proc/cmdline; ls /bin')).stdout).toMatch(/colour=red.*\nsh\n$/);
});

test('loads a module that is already built', async () => {
  const file = path.join(folder, 'kfetch_mod.ko');
  writeFileSync(file, (await buildCDriver(bundledCDriver)).bytes);
  const driver = await running(file, { kernel });
  expect((await driver.kfetch(1)).text).toContain(release);
  expect(await driver.unload()).toEqual([]);
});

test.each([
  [{ kernel: path.join(folder, 'none') }, 'there is no such file'],
  [{ kdir: folder }, 'There is no Image beside'],
  [{ kernel, kconfig: ['FTRACE=y'] }, 'Leave one of them out'],
])('refuses a kernel that cannot work: %#', async (options, cause) => {
  await expect(launch(bundledCDriver, options)).rejects.toThrow(cause);
});
