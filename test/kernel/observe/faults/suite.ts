import { describe, expect, test } from 'vitest';
import { WaitError } from '../../../../kernel/guest/waits.js';
import { O_RDWR } from '../../../../kernel/user/abi.js';
import { sleep, withFile } from '../../../../kernel/user/system-calls.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import { KFETCH_PATH } from '../../../../source/kfetch/device.js';
import { faultOf, type FaultyGuest, markOf, marksOf } from './faulty-guest.js';

/** What both kernels must tell of the same faults. */
export function describeFaults(it: FaultyGuest): void {
  describe('faults', () => {
    test('an oops in a leaf function has the whole backtrace', async () => {
      const fault = await it.provoke('oops', 4);
      expect([fault.kind, ...marksOf(fault)]).toEqual(['oops', 'oops', 'leaf-call', 'read']);
      expect(fault.backtrace[0]?.function).toBe('leaf');
      expect(it.heard).toEqual([fault]);
    });

    test('a fault in the background ends a job that is waited for', async () => {
      await it.load('oops');
      it.guest.start(kfetch());
      expect((await faultOf(it.guest.run(sleep(10e9)))).kind).toBe('oops');
    });

    test('a mutex that is taken twice is a deadlock', async () => {
      await it.load('relock');
      const fault = await faultOf(it.read());
      expect(fault.message).toMatch(/^Deadlock: pid \d+ waits for first at .*it already took at/);
      expect([fault.kind, ...marksOf(fault)]).toEqual(['deadlock', 'relock', 'read']);
    });

    test('a deadlock of two names its cycle', async () => {
      const { kind, cycle = [] } = await it.provoke('cycle', 2);
      expect(kind).toBe('deadlock');
      expect(cycle.map(({ lock }) => lock).sort()).toEqual(['first', 'second']);
      cycle.forEach(({ waiter, holder }, index) => {
        expect([markOf(waiter.site), markOf(holder!.site)]).toEqual(['inner', 'outer']);
        expect(holder!.pid).toBe(cycle[1 - index]!.waiter.pid);
      });
    });

    test('a spinlock that is kept stops the next reader, with the line that took it', async () => {
      const { kind, cycle } = await it.provoke('kept-spinlock', 2);
      expect([kind, markOf(cycle!.at(-1)!.holder!.site)]).toEqual(['deadlock', 'kept-spinlock']);
    });

    test('a mutex that an ended process has kept is a deadlock', async () => {
      const { kind, message, cycle } = await it
        .load('kept-mutex', 'init')
        .then(() => faultOf(it.read()));
      expect([kind, markOf(cycle![0]!.holder!.site)]).toEqual(['deadlock', 'kept-mutex']);
      expect(message).toContain('kept when it left the driver');
    });

    test('so is a semaphore that nobody raises', async () => {
      const fault = await it.provoke('semaphore');
      expect([fault.kind, ...marksOf(fault)]).toEqual(['deadlock', 'semaphore', 'read']);
      expect(fault.message).toMatch(/never_raised at .*, which nobody raises$/);
    });

    test('an endless loop is a hang, and is blamed rather than those who wait for it', async () => {
      const fault = await it.provoke('loop', 3);
      expect([fault.kind, ...marksOf(fault)]).toEqual(['hang', 'loop', 'read']);
      expect(it.guest.now()).toBeLessThan(3e9);
    });

    test('an endless sleep is a hang in a read, in init and in exit', async () => {
      const inRead = await it.provoke('sleep');
      await it.clean.restore();
      const inInit = await faultOf(it.load('sleep', 'init'));
      await it.clean.restore();
      await it.load('sleep', 'exit');
      const inExit = await faultOf(it.unload());
      expect([inRead, inInit, inExit].map((fault) => [fault.kind, ...marksOf(fault)])).toEqual([
        ['hang', 'sleep', 'read'],
        ['hang', 'sleep', 'init'],
        ['hang', 'sleep', 'exit'],
      ]);
    });

    test('running out of memory names the line that took it', async () => {
      const fault = await it.provoke('memory');
      expect([fault.kind, ...marksOf(fault)]).toEqual(['out-of-memory', 'memory', 'read']);
      expect(fault.message).toMatch(/the driver holds \d+ MB in \d+ allocations from faulty/);
    });

    test.each(['warning', 'atomic-sleep'])('%s is told, and stops nothing', async (name) => {
      await it.load(name);
      expect(await it.read()).toBe('1');
      expect(it.heard.map((fault) => [fault.kind, ...marksOf(fault)])).toEqual([
        ['warning', name, 'read'],
      ]);
    });
  });

  describe('no fault', () => {
    test('a driver that is only slow', async () => {
      await it.load('slow');
      expect(await it.read()).toBe('1');
      expect(it.heard).toEqual([]);
    });

    test('a wait for data, where the caller allows one', async () => {
      await it.load('no-item');
      const error = await it.guest.run(kfetch(), { mayWait: true }).catch((reason) => reason);
      expect(error).toBeInstanceOf(WaitError);
      expect([marksOf(error), it.heard]).toEqual([['no-item', 'read'], []]);
    });

    test('a mutex that is held from open to release, for long', async () => {
      await it.load('held-open');
      const hold = () => it.guest.run(withFile(KFETCH_PATH, O_RDWR, () => sleep(3e9)));
      await Promise.all([hold(), hold(), it.read(), hold()]);
      expect(it.heard).toEqual([]);
      expect(it.guest.diagnose()).toBeUndefined();
      expect(await it.leaks()).toEqual([]);
    });
  });

  describe('leaks', () => {
    test.each(['init', 'read'])('of %s are listed with their lines', async (where) => {
      await it.load('leak', where);
      await it.read();
      expect(await it.leaks()).toEqual([
        ['class', 'class', '/sys/class/left'],
        ['kmalloc', 'memory', '3072 bytes in 3 allocations'],
        ['numbers', 'device numbers', expect.stringMatching(/major \d+/)],
        ['node', 'node', '/dev/left0'],
      ]);
    });
  });

  test('what one line leaks again and again is listed once', async () => {
    await it.load('leak');
    await it.read();
    await it.read();
    expect(await it.leaks()).toContainEqual([
      'numbers',
      'device numbers',
      expect.stringMatching(/major \d+.* and 1 more$/),
    ]);
  });

  describe('checkpoints', () => {
    test('bring back a loaded driver with its locks, and runs repeat', async () => {
      await it.load('none');
      await it.read();
      const loaded = await it.guest.checkpoint();
      const goOn = async () => [await it.read(), it.guest.now(), it.guest.locks()];
      const expected = await goOn();
      expect(expected).toMatchObject(['2', expect.any(Number), [{ name: 'first', taken: 2 }]]);

      await loaded.restore();
      expect(await goOn()).toEqual(expected);
      await it.unload();
      await it.provoke('relock');
      await loaded.restore();
      expect(await goOn()).toEqual(expected);
      loaded.release();
    });

    test('bring back what the driver held', async () => {
      await it.load('leak');
      const before = await it.guest.checkpoint();
      await it.read();
      expect(await it.leaks()).toHaveLength(4);
      await before.restore();
      expect(await it.leaks()).toEqual([]);
      before.release();
    });

    test('end the jobs since', async () => {
      const job = it.guest.start(sleep(100e9));
      await it.guest.run(sleep(1e6));
      await it.clean.restore();
      await expect(job.result).rejects.toMatchObject({ reason: 'stopped' });
    });
  });
}
