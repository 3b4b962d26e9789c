import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { sleep } from '../../../../kernel/user/system-calls.js';
import { linuxInstallation } from '../../../support/linux.js';
import { faultOf, FaultyGuest, marksOf } from './faulty-guest.js';
import { describeFaults } from './suite.js';

const DRIVER = path.join(import.meta.dirname, 'driver', 'faulty.c');
const linux = await linuxInstallation();
const it = new FaultyGuest(
  (options) => bootLinux(linux, options),
  () => openCDriver(DRIVER, linux),
);

describeFaults(it);

describe('on Linux alone', () => {
  test.each([
    ['oops', 'oops', /^Oops: NULL pointer dereference: a write to 0x0$/],
    ['callee', 'oops', /^Oops: NULL pointer dereference: a read of 0x0, in \w*strlen\(\)$/],
    ['deep-callee', 'oops', /^Oops: NULL pointer dereference: .*, in mutex_lock\(\)$/],
    ['jump', 'oops', /^Oops: NULL pointer dereference: a jump to 0x0$/],
    ['user', 'oops', /^Oops: user memory touched without copy_to_user\(\).*: a write to 0x/],
    ['no-frame', 'oops', /^Oops: NULL pointer dereference: a write to 0x0$/],
    ['bug', 'oops', /^Oops: BUG\(\)/],
    ['panic', 'panic', /^Kernel panic: out of luck$/],
    ['smash', 'panic', /^Kernel panic: stack-protector: Kernel stack is corrupted in: smash/],
    [
      'wait',
      'hang',
      /^Hang: pid \d+ waits in wait_for_completion\(\) without end\. .*--hang-after/,
    ],
    ['small-memory', 'out-of-memory', /^Out of memory: the driver holds \d+ MB/],
  ])('%s', async (name, kind, message) => {
    const fault = await it.provoke(name);
    expect(fault.message).toMatch(message);
    expect([fault.kind, marksOf(fault)[0], marksOf(fault).at(-1)]).toEqual([kind, name, 'read']);
  });

  test('a stack that overflows', async () => {
    const fault = await it.provoke('overflow');
    expect(fault.message).toBe('Oops: the kernel stack overflowed');
    expect(marksOf(fault).slice(1, 3)).toEqual(['overflow', 'overflow']);
  });

  test('an oops in an interrupt, which is a panic as well', async () => {
    const fault = await it.provoke('timer');
    expect([fault.kind, ...marksOf(fault)]).toEqual(['oops', 'timer']);
  });

  test('a call of an __init function after init', async () => {
    await it.load('freed-init');
    await it.guest.run(sleep(1e9));
    expect((await faultOf(it.read())).message).toMatch(/^Oops: early is __init, and was freed/);
  });

  test('a thread that outlives the module', async () => {
    await it.load('left-thread');
    await it.unload();
    const { message } = await faultOf(it.guest.run(sleep(2e9)));
    expect(message).toMatch(/^Oops: work was used after the module was removed/);
  });

  test('all harts spinning with interrupts off', async () => {
    const fault = await it.provoke('irqs-off', 8);
    expect([fault.kind, ...marksOf(fault)]).toEqual(['hang', 'irqs-off', 'read']);
    expect(it.guest.now()).toBeLessThan(3e9);
  });

  test('a busy thread of the driver is no hang', async () => {
    await it.load('busy-thread');
    await it.guest.run(sleep(1.5e9));
    expect([await it.leaks(), it.heard]).toEqual([[], []]);
  });

  test.each([
    ['message', 'Warning: 7 is odd'],
    ['warning', 'Warning: WARN_ON() was hit'],
    [
      'atomic-sleep',
      /^Warning: sleeping function called from invalid context, in \w*kmalloc\w*\(\)$/,
    ],
  ])('the words of %s', async (name, message) => {
    await it.load(name);
    await it.read();
    expect(it.heard.map((fault) => fault.message)).toEqual([
      typeof message === 'string' ? message : expect.stringMatching(message),
    ]);
  });

  test('every way to take something is followed', async () => {
    await it.load('more-leaks', 'init');
    expect(await it.leaks()).toEqual([
      ['kzalloc', 'memory', '64 bytes'],
      ['large', 'memory', '100000 bytes'],
      ['kcalloc', 'memory', '192 bytes'],
      ['kstrdup', 'memory', '11 bytes'],
      ['kasprintf', 'memory', '5 bytes'],
      ['krealloc', 'memory', '5000 bytes'],
      ['vmalloc', 'memory', '70000 bytes'],
      ['kvzalloc', 'memory', '300 bytes'],
      ['pages', 'memory', '8192 bytes'],
      ['cdev', 'cdev', 'major 60'],
      ['chrdev', 'device numbers', 'major 61, "old"'],
      ['misc', 'node', '/dev/stray'],
      ['proc', 'node', 'stray in /proc'],
      ['thread', 'thread', '"stray"'],
    ]);
  });

  test('what ends by another route, or in the kernel, is no leak', async () => {
    await it.load('no-leak', 'exit');
    expect([await it.leaks(), it.heard]).toEqual([[], []]);
  });
});
