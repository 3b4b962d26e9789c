import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { O_WRONLY } from '../../../../kernel/user/abi.js';
import { attempt, getpid, sleep, withFile, write } from '../../../../kernel/user/system-calls.js';
import { cDriverFixture } from '../../../fixtures/c-drivers/index.js';
import { buildCDriver } from '../../../support/c-driver.js';
import { linuxInstallation } from '../../../support/linux.js';

const MILLISECOND = 1e6;
const ROUNDS = 20;
let guest;
let module;

beforeAll(async () => {
  module = await buildCDriver(cDriverFixture('lock-kinds'));
  guest = await bootLinux(await linuxInstallation(), DEFAULT_BOOT_OPTIONS);
});
afterAll(() => guest.dispose());
beforeEach(() => guest.load(module));
afterEach(() => guest.unload(module.name));

const take = (letter, rounds = 1) =>
  withFile('/dev/locks', O_WRONLY, function* (fd) {
    for (let round = 0; round < rounds; round++) yield* write(fd, letter);
    return yield* getpid();
  });

/** Runs one process for each letter, all at once, and gives the one lock that they used. */
async function contend(letters) {
  await Promise.all([...letters].map((letter) => guest.run(take(letter, ROUNDS))));
  expect(guest.locks()).toHaveLength(1);
  return guest.locks()[0];
}

const kinds = [
  { letter: 'm', name: 'plain_mutex', kind: 'mutex' },
  { letter: 's', name: 'counter.guard', kind: 'spinlock' },
  { letter: 'w', name: 'table_rwsem', kind: 'rwsem' },
  { letter: 'l', name: 'list_rwlock', kind: 'rwlock' },
  { letter: 'h', name: 'heap->lock', kind: 'mutex' },
  { letter: 'u', name: 'heap->turn', kind: 'semaphore' },
];

test.each(kinds)(
  '$name alone is held for its millisecond and never waited for',
  async ({ letter, name, kind }) => {
    const lock = await contend(letter);
    expect(lock).toMatchObject({
      name,
      kind,
      taken: ROUNDS,
      contended: 0,
      holders: [],
      waiters: [],
    });
    expect(lock.hold.count).toBe(ROUNDS);
    expect(lock.hold.total / ROUNDS / MILLISECOND).toBeCloseTo(1.1, 0);
    expect(lock.hold.total / ROUNDS).toBeGreaterThanOrEqual(MILLISECOND);
  },
);

test.each(kinds)('$name is contended among three processes', async ({ letter }) => {
  const lock = await contend(letter.repeat(3));
  expect(lock.taken).toBe(3 * ROUNDS);
  expect(lock.contended).toBeGreaterThan(ROUNDS / 2);
  expect(lock.wait.count).toBe(lock.contended);
  expect(lock.wait.max).toBeGreaterThan(MILLISECOND);
});

test('readers do not contend with each other', async () => {
  expect(await contend('rrr')).toMatchObject({ taken: 3 * ROUNDS, contended: 0 });
});

test('a semaphore with two seats is contended only by a third process', async () => {
  expect(await contend('ee')).toMatchObject({ name: 'two_seats', contended: 0 });
  expect((await contend('eee')).contended).toBeGreaterThan(0);
});

test('counts each call site by its line in the source', async () => {
  const { sites } = await contend('rw');
  const shown = sites.map((site) => [site.function, site.at.text.trim(), site.taken]);
  expect(shown.sort()).toEqual([
    ['locks_write', 'down_read(&table_rwsem);', ROUNDS],
    ['locks_write', 'down_write(&table_rwsem);', ROUNDS],
  ]);
});

test('names the holder and the waiters, and a failed try is neither', async () => {
  const holder = guest.start(take('L'));
  await guest.run(sleep(100 * MILLISECOND));
  const waiter = guest.start(take('m'));
  await guest.run(sleep(100 * MILLISECOND));
  expect(await guest.run(attempt(take('t')))).toMatchObject({ code: 'EBUSY' });
  const [{ holders, waiters, taken }] = guest.locks();

  await guest.run(sleep(1000 * MILLISECOND));
  expect({ holders, waiters, taken }).toEqual({
    holders: [await holder.result],
    waiters: [await waiter.result],
    taken: 1,
  });
});

test('leaves out a lock of the kernel that a header takes for the driver', async () => {
  await guest.run(take('k'));
  expect(guest.locks()).toEqual([]);
});
