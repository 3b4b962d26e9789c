import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { bundledCDriver } from '../../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import { marksOf, searchErrorPaths } from './error-paths/search.js';

const linux = await linuxInstallation();
const guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
afterAll(() => guest.dispose());

async function build(name: string) {
  const project = await openCDriver(path.resolve(import.meta.dirname, name), linux);
  const { module } = await project.build(undefined, { sanitize: true });
  await project.dispose();
  return module;
}

const search = async (name: string) => searchErrorPaths(guest, await build(name));
const BUGGY = '../../../fixtures/buggy-modules';

test('an unchecked allocation crashes, and a checked one leaks the first', async () => {
  const { findings } = await search(`${BUGGY}/unchecked-alloc`);
  expect(findings).toMatchObject([
    { kind: 'error-path', at: { line: 11 } },
    { kind: 'error-path', at: { line: 10 } },
  ]);
  expect(findings[0].message).toMatch(/^If kmalloc\(\) at toy.c:10 fails.* toy.c:11\. Oops: NULL/);
  expect(findings[1].message).toMatch(
    /^If kmalloc\(\) at toy.c:12 fails.* failed insmod.* 64 bytes/,
  );
});

test('what an init function leaks anyway is not blamed on a failure', async () => {
  expect(await search(`${BUGGY}/init-error-path`)).toEqual({ findings: [], tried: 2, omitted: [] });
});

test('all unchecked registrations make one finding', async () => {
  const { findings } = await search('error-paths/unchecked-init.c');
  expect(findings).toHaveLength(1);
  const [{ message, at, evidence }] = findings;
  expect(at.text).toContain('register_chrdev');
  expect(message).toMatch(/register_chrdev.*class_create.*device_create.*\/dev\/kfetch/);
  expect(evidence).toEqual([expect.stringMatching(/class_create.*Oops.*during rmmod/)]);
});

const mistakes = await build('error-paths/mistakes');
const searchFor = (mistake: string) =>
  searchErrorPaths(guest, { ...mistakes, parameters: [`mistake=${mistake}`] });

test.each([
  ['count', /kzalloc.* rmmod is refused/],
  ['lock', /put_user.* without releasing lock/],
  ['spinlock', /kmalloc.* Deadlock/],
  ['later', /kzalloc.* NULL pointer.* use of \/dev\/toy/],
  ['copy', /copy_from_user.* after rmmod .* 8 bytes/],
  ['loop', /kcalloc.* after 19 that worked/],
])('finds the mistake "%s", and nothing else', async (mistake, message) => {
  const report = await searchFor(mistake);
  expect(marksOf(report)).toEqual([mistake]);
  expect(report.findings[0].message).toMatch(message);
});

test('a leak of every write is not blamed on a failure', async () => {
  expect(marksOf(await searchFor('always'))).toEqual([]);
});

test('the bundled driver survives each failure', async () => {
  expect(await search(bundledCDriver)).toMatchObject({ findings: [], omitted: [] });
});

test('sound idioms are not reported, and each call is named as in the source', async () => {
  const module = await build('error-paths/idioms');
  const failed = new Set();
  const spy = new Proxy(guest, {
    set(_, name, shouldFail) {
      guest[name] =
        shouldFail && ((call) => shouldFail(call) && Boolean(failed.add(call.function)));
      return true;
    },
    get: (_, name) => guest[name].bind(guest),
  });
  expect(marksOf(await searchErrorPaths(spy, module))).toEqual([]);
  // Left out are __GFP_NOFAIL, debugfs, the waits of the thread and that for a completion that is done.
  expect([...failed].sort().join(' ')).toBe(
    [
      '__get_free_page alloc_chrdev_region cdev_add device_register devm_add_action_or_reset',
      'devm_kzalloc down_interruptible get_user kobject_init_and_add krealloc kstrtoint_from_user',
      'kthread_run kvzalloc kzalloc memdup_user_nul misc_register platform_device_register_simple',
      'platform_driver_register proc_create put_user simple_read_from_buffer single_open vzalloc',
      'wait_event_interruptible',
    ].join(' '),
  );
});
