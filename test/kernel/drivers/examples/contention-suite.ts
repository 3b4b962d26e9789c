import { expect, test } from 'vitest';
import { sleep } from '../../../../kernel/user/system-calls.js';
import { openExample } from './open-example.js';

const SECOND = 1e9;

export function contentionSuite(linux) {
  test('contention lights up the lock pane, with its threads as the holders', async () => {
    const it = await openExample(linux(), 'contention');
    const { guest } = it;
    const lock = (name) => guest.locks().find((each) => each.name === name);
    const busyTime = () => guest.cpuTimes().reduce((sum, { kernel }) => sum + kernel, 0);
    const start = busyTime();
    await guest.run(sleep(3 * SECOND));
    // What the host has to emulate: less than one busy hart.
    expect(busyTime() - start).toBeLessThan(3 * SECOND);
    expect(guest.diagnose()).toBeUndefined();
    for (const [name, kind] of [
      ['busy_lock', 'spinlock'],
      ['sleepy_lock', 'mutex'],
      ['table_lock', 'rwsem'],
    ]) {
      expect(lock(name)).toMatchObject({ kind, taken: expect.toSatisfy((taken) => taken > 250) });
      expect(lock(name).contended / lock(name).taken, name).toBeGreaterThan(0.1);
    }
    expect(lock('pair_lock').kind).toBe('spinlock');

    const holders = new Set();
    for (let look = 0; look < 100; look++) {
      await guest.run(sleep(SECOND / 1000));
      for (const pid of guest.locks().flatMap((each) => each.holders)) holders.add(pid);
    }
    const names = await it.sh(`cat ${[...holders].map((pid) => `/proc/${pid}/comm`).join(' ')}`);
    expect(names).toMatch(/^(contend\/\d\n){2,4}$/);

    const report = await it.sh('cat /proc/contention');
    expect(report).toMatch(/^last turn: thread [0-3]\npair: (\d+) \1\n(cpu \d: \d+ rounds\n){4}$/);
    const rounds = report.match(/\d+(?= rounds)/g).reduce((sum, count) => sum + Number(count), 0);
    expect(Math.abs(rounds - Number(/pair: (\d+)/.exec(report)[1]))).toBeLessThanOrEqual(4);

    await it.sh('echo 0 > /sys/module/contention/parameters/writers; sleep 0.1');
    const { contended } = lock('table_lock');
    await guest.run(sleep(SECOND));
    expect(lock('table_lock').contended).toBe(contended);
    await it.expectCleanUnload();
  });

  test('contention on one CPU never finds the spinlock taken', async () => {
    const it = await openExample(linux(), 'contention', { harts: 1 });
    await it.guest.run(sleep(SECOND));
    const contended = Object.fromEntries(
      it.guest.locks().map((lock) => [lock.name, lock.contended]),
    );
    expect(contended.busy_lock).toBe(0);
    expect(contended.sleepy_lock).toBeGreaterThan(0);
    await it.expectCleanUnload();
  });
}
