import { describe, expect, it } from 'vitest';
import type { Guest } from '../../../../kernel/guest/index.js';
import { sleep } from '../../../../kernel/user/system-calls.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import { loadDriver, smallDriver } from '../../../fixtures/ts-drivers/index.js';

const ROWS = 'abcdefgh';

/** A driver that builds its text row by row in one shared buffer. */
const sharing = (lock: string, take: string, release: string) =>
  smallDriver({
    top: `const guard = ${lock}; const text = new Uint8Array(512); let len = 0;`,
    read: `${take}
      len = 0;
      for (const row of '${ROWS}') len += await k.scnprintf(text.subarray(len), 512 - len, '%40s', row);
      const copy = text.slice(0, len);
      ${release}
      return k.simple_read_from_buffer(buf, count, pos, copy, copy.length);`,
  });

async function readTogether(guest: Guest) {
  function* client() {
    const texts = [];
    for (let round = 0; round < 25; round++) texts.push((yield* kfetch()).text.replaceAll(' ', ''));
    return texts;
  }
  return (await Promise.all([1, 2, 3, 4].map(() => guest.run(client())))).flat();
}

describe('a shared buffer', () => {
  it('is corrupted without a lock, in the same way on every run, but not on one CPU', async () => {
    const runOn = async (harts: number) => {
      const { guest } = await loadDriver(sharing('0', '', ''), { harts });
      return { texts: await readTogether(guest), times: guest.cpuTimes() };
    };
    const first = await runOn(4);
    expect(first.texts.filter((text) => text !== ROWS).length).toBeGreaterThan(10);
    expect(await runOn(4)).toEqual(first);
    expect(new Set((await runOn(1)).texts)).toEqual(new Set([ROWS]));
  });

  it.each([
    ['mutex', 'DEFINE_MUTEX()', 'mutex_lock', 'mutex_unlock'],
    ['semaphore', 'DEFINE_SEMAPHORE(1)', 'down_interruptible', 'up'],
    ['rwsem', 'DECLARE_RWSEM()', 'down_write', 'up_write'],
    ['spinlock', 'DEFINE_SPINLOCK()', 'spin_lock', 'spin_unlock'],
  ])('stays whole under a %s, whose use is counted', async (kind, lock, take, release) => {
    const { guest, log } = await loadDriver(
      sharing(`k.${lock}`, `await k.${take}(guard);`, `await k.${release}(guard);`),
    );
    expect(new Set(await readTogether(guest))).toEqual(new Set([ROWS]));
    expect(guest.locks()).toMatchObject([
      { name: 'guard', kind, taken: 100, sites: [{ function: 'small_read', at: { line: 4 } }] },
    ]);
    expect(guest.locks()[0]!.wait.total).toBeGreaterThan(0);
    expect(log).toEqual([]);
  });

  it('is not protected by a read lock, for which nobody waits', async () => {
    const { guest } = await loadDriver(
      sharing('k.DECLARE_RWSEM()', 'await k.down_read(guard);', 'await k.up_read(guard);'),
    );
    expect(new Set(await readTogether(guest)).size).toBeGreaterThan(1);
    expect(guest.locks()).toMatchObject([{ taken: 100, contended: 0 }]);
  });
});

describe('a wait for a mutex', () => {
  const top = 'const a = k.DEFINE_MUTEX();';

  it('lasts while the holder is slow, unless a signal ends it', async () => {
    const read = `if (await k.mutex_lock_interruptible(a)) return -k.ERESTARTSYS;
      await k.msleep(5000); await k.mutex_unlock(a); return 0;`;
    const { guest } = await loadDriver(smallDriver({ top, read }));
    const first = guest.start(kfetch());
    await guest.run(sleep(50e6));
    const [second, third] = [1, 2].map(() => guest.start(kfetch()));
    await guest.run(sleep(3e9));
    expect(guest.locks()).toMatchObject([
      { holders: [expect.any(Number)], waiters: [expect.any(Number), expect.any(Number)] },
    ]);
    second!.kill();
    await guest.run(sleep(8e9));
    await Promise.all([
      first.result,
      expect(second!.result).rejects.toThrow('killed'),
      third!.result,
    ]);
    expect(guest.locks()).toMatchObject([{ taken: 2, holders: [], waiters: [] }]);
  });
});

describe('the other means of waiting', () => {
  it("lets a killed process wait in the driver's release", async () => {
    const driver = smallDriver({ read: 'await k.msleep_interruptible(9000); return 0;' }).replace(
      'read: small_read',
      "$&, async release() { await k.pr_info('%d', await k.msleep_interruptible(8)); return 0; }",
    );
    const { guest, log } = await loadDriver(driver);
    const job = guest.start(kfetch());
    await guest.run(sleep(50e6));
    job.kill();
    await guest.run(sleep(50e6));
    expect(log).toEqual(['0']);
  });

  it('warns once of sleeping under a spinlock, and of a stray unlock', async () => {
    const read = `await k.spin_lock(s); await k.put_user(1, buf); await k.spin_unlock(s);
      await k.spin_unlock(s); return 0;`;
    const { guest, log } = await loadDriver(
      smallDriver({ top: 'const s = k.DEFINE_SPINLOCK();', read }),
    );
    await guest.run(kfetch());
    await guest.run(kfetch());
    expect(log).toEqual([
      expect.stringMatching(/may sleep .* driver.ts:4$/),
      expect.stringMatching(/s was released while nobody held it/),
    ]);
  });

  it('gives the results that Linux gives for a try', async () => {
    const { log } = await loadDriver(
      smallDriver({
        top: `const m = k.DEFINE_MUTEX(), s = k.DEFINE_SEMAPHORE(1), v = k.ATOMIC_INIT(0), seen = [];
          for (const _ of 'ab') seen.push(await k.mutex_trylock(m), await k.down_trylock(s), await k.atomic_cmpxchg(v, 0, 7));
          await k.pr_info(seen.join());`,
      }),
    );
    expect(log).toEqual(['1,0,0,0,1,7']);
  });

  it('sleeps on a wait queue until the condition holds', async () => {
    const read = `n++; await k.wake_up(queue);
      return await k.wait_event_interruptible(queue, () => n === 3);`;
    const { guest } = await loadDriver(
      smallDriver({ top: 'const queue = k.DECLARE_WAIT_QUEUE_HEAD(); let n = 0;', read }),
    );
    let done = 0;
    const early = [1, 2].map(() => guest.start(kfetch()).result.then(() => done++));
    await guest.run(sleep(2e9));
    expect(done).toBe(0);
    await guest.run(kfetch());
    await guest.run(sleep(1e7));
    expect(await Promise.all(early)).toEqual([0, 1]);
  });
});
