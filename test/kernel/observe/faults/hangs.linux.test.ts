import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { WaitError } from '../../../../kernel/guest/waits.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { runScript } from '../../../../kernel/user/shell/evaluate.js';
import { parseScript } from '../../../../kernel/user/shell/parse.js';
import { sleep } from '../../../../kernel/user/system-calls.js';
import { SHELL_COMMANDS } from '../../../../source/kfetch/shell-command.js';
import { linuxInstallation } from '../../../support/linux.js';
import { faultOf, FaultyGuest, marksOf } from './faulty-guest.js';

const DRIVER = path.join(import.meta.dirname, 'driver', 'faulty.c');
const linux = await linuxInstallation();
const it = new FaultyGuest(
  (options) => bootLinux(linux, options),
  () => openCDriver(DRIVER, linux),
);

async function shell(script: string) {
  let output = '';
  const print = (bytes) => void (output += Buffer.from(bytes));
  const options = { commands: SHELL_COMMANDS, stdout: print, stderr: print, onKilled: print };
  await runScript(it.guest, parseScript(script), options);
  return output;
}

describe('by default', () => {
  test('two seconds of work are no hang', async () => {
    await it.load('long');
    expect([await it.read(), it.heard]).toEqual(['1', []]);
  });

  test.each([
    ['loop', 1.2],
    ['counting', 5],
  ])('the endless %s is a hang after %d s', async (name, seconds) => {
    const fault = await it.provoke(name);
    expect([fault.kind, ...marksOf(fault)]).toEqual(['hang', name, 'read']);
    expect(fault.message).toContain(`for ${seconds} s. If it needs longer, raise --hang-after.`);
    expect(it.guest.now() / 1e9).toBeLessThan(seconds + 1);
  });
});

describe('a wait for data', () => {
  test.each(['no-data', 'no-item'])('%s is no fault, and has its line', async (name) => {
    await it.load(name);
    const error = await shell('cat /dev/kfetch | wc').catch((reason) => reason);
    expect(error).toBeInstanceOf(WaitError);
    expect([error.fault, ...marksOf(error)]).toEqual([undefined, name, 'read']);
    await it.guest.run(sleep(1e9));
    expect([await it.leaks(), it.heard]).toEqual([[], []]);
  });

  test.each([
    ['no-data-locked', /without end, and holds second\./],
    ['wait', /waits in wait_for_completion\(\) without end\./],
  ])('%s is a hang', async (name, words) => {
    await it.load(name);
    expect((await faultOf(shell('cat /dev/kfetch'))).message).toMatch(words);
  });

  test('is a hang where an answer is due, as in init', async () => {
    expect((await it.provoke('no-data')).kind).toBe('hang');
    await it.clean.restore();
    expect((await faultOf(it.load('no-data', 'init'))).kind).toBe('hang');
  });
});

describe('a write that returns 0', () => {
  test.each(['echo x > /dev/kfetch', 'echo x | dd of=/dev/kfetch status=none'])(
    'fails %s',
    async (command) => {
      await it.load('none');
      expect(await shell(`${command}; echo $?`)).toMatch(
        /^\w+: .*: the driver's write returns 0 when given 2 bytes, .*\n1\n$/,
      );
    },
  );

  test('is tried again, since the driver may be full', async () => {
    await it.load('full');
    expect(await shell('echo x > /dev/kfetch; echo $?')).toBe('0\n');
  });
});

// These come last, since a guest keeps the limit that it was given.
describe('with a chosen limit', () => {
  test.each([
    ['cond_resched', 'read'],
    ['cond_resched', 'init'],
    ['schedule', 'read'],
    ['msleep', 'read'],
    ['work', 'read'],
  ])('%s in %s may take longer, and so may a wait for its lock', async (name, where) => {
    it.guest.hangAfter = 0.3e9;
    await it.load(name, where);
    await Promise.all([it.read(), it.read()]);
    expect(it.heard).toEqual([]);
  });

  test('work that does not yield may not', async () => {
    it.guest.hangAfter = 0.3e9;
    expect((await it.provoke('long')).message).toContain('kept its CPU for 0.3 s');
  });

  test('a loop in which nothing changes gets all of the time', async () => {
    it.guest.hangAfter = 3e9;
    await it.load('flag');
    expect([await it.read(), it.heard]).toEqual(['1', []]);
  });

  test('a sleep is overdue later', async () => {
    it.guest.hangAfter = 10e9;
    await it.load('wait');
    await faultOf(shell('cat /dev/kfetch'));
    expect(it.guest.now() / 1e9).toBeCloseTo(60, -1);
  });
});
