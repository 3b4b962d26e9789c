/** Small modules of Linux's own, in which `check` may find only what is really there. */
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { driverFolder } from '../fixtures/c-drivers/index.js';
import { runCli } from '../support/cli.js';
import { linuxInstallation } from '../support/linux.js';
import { linuxSource } from './linux-source.js';

const source = await linuxSource((await linuxInstallation()).release);

/** The files of the kfifo samples are read-only, so `check` does not write to them by itself. */
const fill = (name: string) => ['--exec', `echo hello > /proc/${name}; cat /proc/${name}`];

/** Each module's file, with more flags for `check`. */
const MODULES: Record<string, string[]> = {
  'samples/kobject/kobject-example.c': [],
  'samples/kobject/kset-example.c': [],
  'samples/kfifo/bytestream-example.c': fill('bytestream-fifo'),
  'samples/kfifo/inttype-example.c': fill('int-fifo'),
  'samples/kfifo/record-example.c': fill('record-fifo'),
  'samples/kfifo/dma-example.c': [],
  'samples/kmemleak/kmemleak-test.c': [],
  'drivers/char/ttyprintk.c': ['--exec', 'echo hello > /dev/ttyprintk'],
  'drivers/char/hw_random/core.c': [],
  'drivers/misc/dummy-irq.c': ['--param', 'irq=12'],
  'drivers/misc/enclosure.c': [],
  'drivers/misc/ntsync.c': [],
  'drivers/misc/open-dice.c': [],
  'drivers/uio/uio.c': [],
  'kernel/time/test_udelay.c': [],
  'lib/test_hexdump.c': [],
  'lib/test_memcat_p.c': [],
  'lib/test_min_heap.c': [],
  'lib/test_sysctl.c': [],
  'lib/test_uuid.c': [],
};

/**
 * The findings that are true, each as its kind and the text of its line. Another release of Linux may
 * have fixed any of them.
 */
const TRUE_FINDINGS: Record<string, RegExp[]> = {
  // It leaks on purpose, to give kmemleak something to find.
  'kmemleak-test.c': [/^leak: .*alloc/],
  // With no device, platform_driver_probe() has unregistered the driver, and exit does so again.
  'open-dice.c': [/^(warning|oops): .*platform_driver_unregister/],
  // When a later step of its init fails, it returns without undoing the earlier ones.
  'test_sysctl.c': [/^error-path: .*(kzalloc|register_sysctl)/],
};

test.for(Object.keys(MODULES))('%s', async (file, { skip }) => {
  const flags = MODULES[file];
  if (!existsSync(path.join(source, file))) skip('this release of Linux does not have the module');
  const [name, text] = [path.basename(file), readFileSync(path.join(source, file), 'utf8')];
  const folder = driverFolder({ [name]: text });
  const { stdout, stderr } = await runCli(['check', folder, '--no-rubric', '--json', ...flags]);
  expect(stdout, stderr).not.toBe('');
  const falseAlarms = JSON.parse(stdout).results[0].findings.filter(({ kind, line }) => {
    const summary = `${kind}: ${text.split('\n')[line - 1] ?? ''}`;
    return !TRUE_FINDINGS[name]?.some((pattern) => pattern.test(summary));
  });
  expect(falseAlarms).toEqual([]);
});
