import { readdirSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { beforeAll, describe, expect, test } from 'vitest';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { runTool } from '../../../kernel/host/run-tool.js';
import { ModuleFile } from '../../../kernel/linux/elf/module-file.js';
import { openCDriver } from '../../../kernel/toolchain/kbuild/index.js';
import { CLIENT_READ_LENGTH, KFETCH_FIELDS } from '../../../source/kfetch/device.js';
import { driverFolder } from '../../fixtures/c-drivers/index.js';
import { compileCProgram } from '../../support/c-program.js';
import { linuxInstallation } from '../../support/linux.js';
import { initramfsOf, QEMU, runUnderQemu } from '../../support/qemu-linux.js';
import { hasTool } from '../../support/tools.js';

const linux = await linuxInstallation();

test('its Makefile builds without warnings at W=1 from any folder, and cleans up', async () => {
  const folder = driverFolder(bundledCDriver);
  const { crossCompile, env, userProgramFlags } = linux.toolchain;
  const settings = ['-s', '-C', folder, `KDIR=${linux.kdir}`, `CROSS_COMPILE=${crossCompile}`];
  const make = (...args: string[]) => runTool('make', [...settings, ...args], { env });

  expect(await make('W=1')).toMatchObject({ status: 0, stderr: '' });
  const client = await make('kfetch', `CFLAGS=${userProgramFlags.join(' ')}`);
  expect(client).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(folder)).toEqual(expect.arrayContaining(['kfetch', 'kfetch_mod.ko']));

  expect(await make('clean')).toMatchObject({ status: 0, stderr: '' });
  expect(readdirSync(folder)).toEqual(readdirSync(bundledCDriver));
});

describe.skipIf(!hasTool(QEMU))('under QEMU', () => {
  const results: Record<string, string> = {};
  const rows = (name: string) => stripVTControlCharacters(results[name]!).trimEnd().split('\n');
  const besideLogo = (name: string) => rows(name).map((row) => row.slice(19));
  const labels = (name: string) => besideLogo(name).flatMap((row) => /^\w+(?=:)/.exec(row) ?? []);

  beforeAll(async () => {
    const project = await openCDriver(bundledCDriver, linux);
    const { module } = await project.build().finally(() => project.dispose());
    const compile = (file: string) => compileCProgram(linux.toolchain, { file });
    const initramfs = initramfsOf({
      init: await compile(fileURLToPath(new URL('exercise-kfetch.c', import.meta.url))),
      kfetch: await compile(path.join(bundledCDriver, 'kfetch.c')),
      'kfetch_mod.ko': new ModuleFile(module!.bytes).withoutDebugInfo(),
    });
    for (const line of await runUnderQemu({ image: linux.image, initramfs, until: /^@done=/ })) {
      const [, name, hex] = /^@([\w-]+)=(\w*)$/.exec(line) ?? [];
      if (name) results[name] = Buffer.from(hex!, 'hex').toString();
    }
  });

  test('shows every field after loading, beside a coloured logo', () => {
    expect(results.insmod).toBe('0');
    expect(besideLogo('client')).toEqual([
      'my-riscv-vm',
      '-----------',
      `Kernel: ${linux.release}`,
      expect.stringMatching(/^CPU: {4}rv64[a-z]+$/),
      'CPUs:   4 / 4',
      expect.stringMatching(`^Mem:    \\d+ MB / ${results.megabytes} MB$`),
      expect.stringMatching(/^Procs: {2}\d\d$/),
      expect.stringMatching(/^Uptime: \d mins$/),
    ]);
    expect(results.client).toContain('\x1b[1;33m<>\x1b[0m');
  });

  test("follows the client's flags, and keeps the mask after it has gone", () => {
    expect(labels('client-cn')).toEqual(['CPU', 'CPUs']);
    expect(labels('client-again')).toEqual(['CPU', 'CPUs']);
    expect(results['client-help']).toMatch(/^Usage: kfetch/);
  });

  test('shows the fields of each mask in order, with the whole logo and an end of file', () => {
    for (let mask = 0; mask < 64; mask++) {
      const selected = KFETCH_FIELDS.filter(({ bit }) => mask & bit).map(({ label }) => label);
      expect(labels(`mask-${mask}`)).toEqual(selected);
      expect(rows(`mask-${mask}`).map((row) => row.slice(0, 19).trimEnd())).toEqual([
        '',
        '        .-.',
        '       (.. |',
        '       <>  |',
        '      / --- \\',
        '     ( |   | )',
        '   |\\\\_)__(_//|',
        '  <__)------(__>',
      ]);
    }
  });

  test('finishes a block that is read byte by byte while the mask changes', () => {
    expect(results.bytewise).toBe(results['mask-1']);
  });

  test('gives concurrent clients whole blocks, also on a shared descriptor', () => {
    expect(results.corrupt).toBe('0');
  });

  test('refuses bad lengths, masks and pointers', () => {
    expect(results).toMatchObject({
      'short-write': 'EINVAL',
      'long-write': 'EINVAL',
      'unknown-bit': 'EINVAL',
      'write-null': 'EFAULT',
      'read-null': 'EFAULT',
      'rmmod-while-open': 'EAGAIN',
    });
  });

  test("fits the client's one read with the longest hostname, release and CPU model", () => {
    const [hostname, rule] = besideLogo('long-hostname');
    expect([hostname, rule]).toEqual(['h'.repeat(64), '-'.repeat(64)]);
    expect(labels('long-hostname')).toHaveLength(6);
    expect(results['long-hostname']!.length + 2 * 64).toBeLessThan(CLIENT_READ_LENGTH);
  });

  test('gives everything back on unloading, and never makes the kernel warn', () => {
    expect(results).toMatchObject({
      rmmod: '0',
      'node-after': 'ENOENT',
      'class-after': 'ENOENT',
      'devices-after': results['devices-before'],
      'insmod-again': '0',
    });
    expect(results.log).toContain('kfetch: /dev/kfetch removed');
    expect(results.log).not.toMatch(/WARNING|BUG|Oops/);
  });
});
