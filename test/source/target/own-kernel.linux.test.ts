import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { bundledCDriver } from '../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../kernel/guest/index.js';
import { doctorCommand } from '../../../source/cli/doctor.js';
import { withFoundKernel } from '../../../source/target/found-kernel.js';
import { buildCDriver } from '../../support/c-driver.js';
import { builtCli, runCli } from '../../support/cli.js';
import { DriverFolder } from '../../support/driver-folder.js';
import { linuxInstallation } from '../../support/linux.js';
import { writeShellInitramfs } from '../../support/shell-initramfs.js';
import { Tmux } from '../../support/tmux.js';
import { hasTool } from '../../support/tools.js';
import { capture } from '../cli/captured-output.js';

const linux = await linuxInstallation();
const image = fs.readFileSync(linux.image);
const module = Buffer.from((await buildCDriver(bundledCDriver)).bytes);
const otherRelease = linux.release.replace(/^6/, '5');

const root = fs.mkdtempSync(path.join(tmpdir(), 'kfetch-own-'));
afterAll(() => fs.rmSync(root, { recursive: true }));

/** A folder with these files, in which `DEVKIT` and `DRIVER` stand for folders. */
const [DEVKIT, DRIVER] = [Symbol(), Symbol()];
function layOut(files) {
  const folder = path.join(fs.mkdtempSync(path.join(root, 'course-')), 'top');
  for (const [name, content] of Object.entries(files)) {
    const file = path.join(folder, name);
    fs.mkdirSync(path.dirname(file), { recursive: true });
    if (content === DEVKIT) fs.symlinkSync(linux.kdir, file);
    else if (content === DRIVER) fs.cpSync(bundledCDriver, file, { recursive: true });
    else fs.writeFileSync(file, content);
  }
  return (name) => path.join(folder, name);
}

const replaced = (bytes, from, to) =>
  Buffer.from(bytes.toString('latin1').replaceAll(from, to), 'latin1');

describe('finding a kernel', () => {
  async function found(at, flags = {}) {
    const given = { ...DEFAULT_BOOT_OPTIONS, copy: [], driver: at('hw3'), ...flags };
    const { options, notes } = await withFoundKernel(given, at('hw3'));
    const names = [options.kernel, options.kdir].flatMap((file) => file ?? []);
    return { files: names.map((file) => path.relative(at('.'), file)), notes: notes.join('\n') };
  }

  test.each([
    ['hw3/Image', 'hw3/linux-v6.8-devkit'],
    ['Image', 'linux-v6.8-devkit'],
    ['hw3/Image.gz', 'any name'],
  ])('takes %s and %s', async (kernel, kdir) => {
    const content = kernel.endsWith('.gz') ? gzipSync(image) : image;
    const { files, notes } = await found(layOut({ [kernel]: content, [kdir]: DEVKIT }));
    expect(files).toEqual([kernel, kdir]);
    expect(notes).toMatch(/^Using .*Image.* and /);
  });

  test('looks beside what a flag names', async () => {
    const at = layOut({ 'kit/Image': image, 'kit/tree': DEVKIT });
    for (const flags of [{ kernel: at('kit/Image') }, { kdir: at('kit/tree') }])
      expect((await found(at, flags)).files).toEqual(['kit/Image', 'kit/tree']);
    expect(await found(at)).toEqual({ files: [], notes: '' });
  });

  test('takes the tree that an Image still lies in, also as the current folder', async () => {
    const at = layOut({ 'kit/arch/riscv/boot/Image': image });
    for (const name of ['Makefile', 'Module.symvers', 'include', 'scripts', 'arch/riscv/Makefile'])
      fs.symlinkSync(path.join(linux.kdir, name), at(`kit/${name}`));
    const kernel = at('kit/arch/riscv/boot/Image');
    expect((await found(at, { kernel })).files[1]).toBe('kit');

    const here = process.cwd();
    process.chdir(at('kit'));
    onTestFinished(() => process.chdir(here));
    expect((await withFoundKernel({ kernel }, undefined)).options).toEqual({ kernel, kdir: '.' });
  });

  test('does not take a folder for an Image', async () => {
    const at = layOut({ 'Image/screenshot.png': '', devkit: DEVKIT });
    expect(await found(at)).toEqual({ files: [], notes: '' });
  });

  test('takes nothing when our own Linux is asked for', async () => {
    const at = layOut({ Image: image, devkit: DEVKIT });
    for (const flags of [{ linux: true }, { kconfig: ['FTRACE=y'] }, { linuxSource: 'linux' }])
      expect(await found(at, flags)).toEqual({ files: [], notes: '' });
  });

  test.each([
    [{ Image: image }, 'There is no devkit beside'],
    [{ Image: 'a photo', devkit: DEVKIT }, 'is no RISC-V Linux Image'],
    [
      { Image: replaced(image, linux.release, otherRelease), devkit: DEVKIT },
      `devkit: ${linux.release} SMP mod_unload riscv\n  kernel: ${otherRelease} SMP mod_unload riscv`,
    ],
  ])('%#: leaves aside what it found unfit, and refuses it from a flag', async (files, cause) => {
    const at = layOut(files);
    const { files: taken, notes } = await found(at);
    expect(taken).toEqual([]);
    expect(notes).toContain(cause);
    await expect(found(at, { kernel: at('Image') })).rejects.toThrow(cause);
  });
});

describe('the commands', () => {
  /** An empty cache, so that any set-up would show. */
  function freshCache() {
    const cache = fs.mkdtempSync(path.join(root, 'cache-'));
    return { cache, env: { KFETCH_TUI_CACHE: cache } };
  }

  test('run a driver on the files beside it, and set nothing up', async () => {
    const at = layOut({ hw3: DRIVER, 'Image.gz': gzipSync(image), devkit: DEVKIT });
    const { cache, env } = freshCache();
    const initrd = await writeShellInitramfs(at('.'));
    const { status, stdout, stderr } = await runCli(
      ['run', at('hw3'), '--initrd', initrd, '--exec', 'kfetch -r; ls /bin'],
      { ...linux.toolchain.env, ...env },
    );
    expect(stderr).toMatch(/^Using .*top\/Image\.gz and .*top\/devkit\n$/);
    expect(stdout).toMatch(new RegExp(`Kernel: ${linux.release}\n[^]*\nsh\n$`));
    expect(status).toBe(0);
    expect(fs.readdirSync(cache).filter((name) => /linux|tools/.test(name))).toEqual([]);
  });

  test('say why the files were left aside, if the set-up in their place fails', async () => {
    const at = layOut({ hw3: DRIVER, Image: image });
    const { status, stderr } = await runCli(['run', at('hw3')], { ...freshCache().env, PATH: '' });
    expect(stderr).toMatch(/There is no devkit beside[^]*Missing tools/);
    expect(status).toBe(2);
  });

  test('doctor judges the files in the current folder, and those that it is given', async () => {
    const at = layOut({ 'good/Image': image, 'good/devkit': DEVKIT, 'lone/Image': image });
    const here = process.cwd();
    onTestFinished(() => process.chdir(here));
    const doctor = (folder, options = {}) => {
      process.chdir(at(folder));
      return capture(() => doctorCommand(options));
    };
    expect((await doctor('good')).stdout).toMatch(
      /✓ Linux \S+ +Image\n✓ Module build tree +devkit\n/,
    );
    expect(await doctor('lone')).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/! Your kernel +left aside[^]*no devkit beside Image/),
    });
    expect(await doctor('good', { kdir: 'gone' })).toMatchObject({
      code: 2,
      stdout: expect.stringMatching(/✗ Your kernel +gone[^]*devkit gone does not exist/),
    });
  });

  test.runIf(hasTool('tmux'))('say why files are left aside before a set-up begins', async () => {
    const at = layOut({ hw3: DRIVER, Image: image, 'bin/apt-get': '#!/bin/sh\nsleep 600\n' });
    fs.chmodSync(at('bin/apt-get'), 0o755);
    for (const command of [[], ['run']]) {
      const env = { ...freshCache().env, PATH: `${at('bin')}:${process.env.PATH}` };
      const tmux = new Tmux([process.execPath, await builtCli(), ...command, at('hw3')], { env });
      onTestFinished(() => tmux.close());
      expect(await tmux.waitFor('Reading the package lists')).toContain(
        'There is no devkit beside',
      );
    }
  });

  test('run, grade and hunt a .ko with no program on PATH', async () => {
    const at = layOut({ 'kfetch_mod.ko': module });
    const env = { ...freshCache().env, PATH: '' };
    const cli = (...args) => runCli([...args, '--kernel', linux.image, at('kfetch_mod.ko')], env);
    expect((await cli('run', '-r')).stdout).toContain(`Kernel: ${linux.release}`);
    expect((await cli('hunt', '--schedules', '20')).stdout).toContain('no error in 20 schedules');
    const [{ items, findings }] = JSON.parse((await cli('check', '--json')).stdout).results;
    expect(items.filter(({ id, points, max }) => id !== 'build' && points < max)).toEqual([]);
    expect(findings).toEqual([]);
  });

  test.each([
    [
      replaced(module, `vermagic=${linux.release}`, `vermagic=${otherRelease}`),
      `module: ${otherRelease} SMP mod_unload riscv\n  kernel: ${linux.release} SMP mod_unload riscv`,
    ],
    [replaced(module, 'cdev_add\0', 'cdev_odd\0'), 'This kernel does not export cdev_odd'],
    [replaced(module, 'license=GPL', 'license=MIT'), /licence "MIT".* GPL-only .*device_create/],
    [replaced(module, 'license=GPL', 'licence=GPL'), /has no licence.*MODULE_LICENSE\("GPL"\)/],
  ])('%#: say why the kernel refuses a module', async (bytes, cause) => {
    const at = layOut({ 'bad.ko': bytes });
    const { status, stderr } = await runCli(['run', at('bad.ko'), '--kernel', linux.image]);
    expect(stderr).toMatch(cause);
    expect(status).toBe(1);
  });

  test('refuse files that cannot work', async () => {
    const x86 = Buffer.from(module);
    x86.writeUInt16LE(62, 18);
    const at = layOut({ 'x86.ko': x86, 'good.ko': module, junk: 'junk' });
    for (const [args, cause] of [
      [[at('x86.ko')], 'x86-64'],
      [[at('none.ko')], 'none.ko does not exist'],
      [[at('good.ko')], 'Name that Image with --kernel'],
      [['--kernel', at('none')], 'there is no such file'],
      [['--kernel', at('.')], 'is not a file'],
      [['--kdir', at('.')], 'Name the kernel with --kernel'],
      [['--kernel', linux.image, '--kconfig', 'A=y'], 'Leave one of them out'],
      [['--initrd', at('junk')], 'is no cpio archive'],
    ]) {
      const { status, stderr } = await runCli(['run', ...args], freshCache().env);
      expect(stderr).toContain(cause);
      expect(status).toBe(2);
    }
  });

  test.runIf(hasTool('tmux'))('the dashboard reloads a .ko when it changes', async () => {
    const driver = new DriverFolder();
    const first = Buffer.from((await buildCDriver(driver.path)).bytes);
    const file = path.join(driver.path, 'sysfacts.ko');
    fs.writeFileSync(file, first);
    const command = [process.execPath, await builtCli(), '--kernel', linux.image, file];
    const tmux = new Tmux(command);
    onTestFinished(() => tmux.close());
    await tmux.waitFor('edition one');
    fs.writeFileSync(file, first.subarray(0, 1000));
    await tmux.waitFor('damaged');
    fs.writeFileSync(file, replaced(first, 'edition one', 'edition two'));
    expect(await tmux.waitFor('edition two')).toContain('sysfacts.ko');
  });
});
