import path from 'node:path';
import { expect, test } from 'vitest';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { runCli } from '../../../support/cli.js';
import { linuxInstallation } from '../../../support/linux.js';
import { faultOf, FaultyGuest } from './faulty-guest.js';

const DRIVER = path.join(import.meta.dirname, 'driver', 'complaints.c');
const linux = await linuxInstallation();
const it = new FaultyGuest(
  (options) => bootLinux(linux, options),
  () => openCDriver(DRIVER, linux),
);

test.each([
  ['open', 'error pointer ERR_PTR(-ENOENT) used without IS_ERR(): a read of'],
  ['deferred', 'error pointer ERR_PTR(-EPROBE_DEFER) used without IS_ERR(): a read of'],
  ['no-memory', 'error pointer ERR_PTR(-ENOMEM) used without IS_ERR(): a read of 0x4'],
  ['jump', 'error pointer ERR_PTR(-EINVAL) used without IS_ERR(): a jump to'],
  ['lock', 'error pointer'],
  ['null-member', 'NULL pointer dereference: a read of 0x10'],
  ['container', 'container_of() a NULL pointer: a read of'],
])('the pointer of %s', async (name, words) => {
  expect((await faultOf(it.load(name))).message).toContain(words);
});

test.each([
  ['class', /^Warning: class_find_device called for class '.*' before it was initialized, in/],
  ['positive', /^Warning: do_init_module: 'complaints'->init suspiciously returned 7, it should/],
  ['refcount', /^Warning: refcount_t: addition on 0; use-after-free/],
  ['list', /^Warning: list_del corruption, \w+->next is LIST_POISON1/],
  ['spinlock', /^Warning: spinlock bad magic, in \w+\(\)$/],
])('the words of %s', async (name, words) => {
  await it.load(name);
  expect(it.heard.find(({ kind }) => kind !== 'uninitialised')?.message).toMatch(words);
});

test("a failed insmod names the kernel's own errno, and shows no stack", async () => {
  await expect(it.load('defer-init')).rejects.toThrow(
    /^insmod complaints failed: Kernel-internal error EPROBE_DEFER \(517\)\n.*returns -EPROBE_DEFER.\n.*probe function.*$/,
  );
});

test('run folds the repeats of a warning', async () => {
  const { stderr } = await runCli(['run', DRIVER, '--param', 'fault=repeat', '--exec', 'true']);
  expect(stderr.match(/^Warning.*/gm)).toEqual([
    'Warning: round 0',
    expect.stringMatching(/^Warning: round 0 \(3 times in all at .*complaints.c:\d+\)$/),
  ]);
});

test('the log has a debug message, and a line without a newline', async () => {
  const { stdout } = await runCli(['run', DRIVER, '--param', 'fault=log', '--exec', 'dmesg']);
  expect(stdout).toMatch(/\] debug line\n.*\] no newline\n$/);
});
