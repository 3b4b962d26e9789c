import { expect, test } from 'vitest';
import { lineOf } from '../../../../kernel/guest/fault.js';
import { O_RDONLY } from '../../../../kernel/user/abi.js';
import { read, withFile } from '../../../../kernel/user/system-calls.js';
import { buildDriver, loadDriver, smallDriver } from '../../../fixtures/ts-drivers/index.js';

const LOCKS = `const a = k.DEFINE_MUTEX(), b = k.DEFINE_MUTEX(), outer = k.DEFINE_MUTEX();
const sem = k.DEFINE_SEMAPHORE(1), x = k.DECLARE_RWSEM(), y = k.DECLARE_RWSEM();
const newClient = () => ({ lock: k.DEFINE_MUTEX() });
const newBuffer = () => ({ lock: k.DEFINE_MUTEX() });`;

const under = (lock, body = '') =>
  `await k.mutex_lock(${lock}); ${body} await k.mutex_unlock(${lock});`;
const reading = (lock, body = '') =>
  `await k.down_read(${lock}); ${body} await k.up_read(${lock});`;
const writing = (lock) => `await k.down_write(${lock}); await k.up_write(${lock});`;
const lowered = (body = '') => `await k.down(sem); ${body} await k.up(sem);`;

/** A read of n bytes runs the nth step, each of which has a line of its own. */
const driverOf = (steps) =>
  smallDriver({
    top: LOCKS,
    read: `${steps.map((step, index) => `if (count === ${index + 1}) { ${step} }`).join('\n')}\nreturn 0;`,
  });

async function load(steps) {
  const { guest } = await loadDriver(driverOf(steps));
  const faults = [];
  guest.onFault((fault) => faults.push(fault));
  const run = (step) => guest.run(withFile('/dev/kfetch', O_RDONLY, (fd) => read(fd, step)));
  const found = () => faults.map((fault) => [fault.kind, +/=== (\d)/.exec(lineOf(fault).text)[1]]);
  return { guest, faults, run, found };
}

test.each([
  ['opposite orders', [under('a', under('b')), under('b', under('a'))], 2],
  ['one order', [under('a', under('b')), under('a', under('b'))]],
  [
    'a try',
    [under('a', under('b')), under('b', 'await k.mutex_trylock(a); await k.mutex_unlock(a);')],
  ],
  [
    'an outer lock',
    [under('outer', under('a', under('b'))), under('outer', under('b', under('a')))],
  ],
  [
    'an outer lock that one path lacks',
    [
      under('outer', under('a', under('b'))),
      under('outer', under('b', under('a'))),
      under('a', under('b')),
    ],
    3,
  ],
  ['readers', [reading('x', reading('y')), reading('y', reading('x')), writing('x')]],
  [
    'readers between writers',
    [reading('x', reading('y')), reading('y', reading('x')), writing('x') + writing('y')],
    2,
  ],
  ['a semaphore as a lock', [lowered(under('a')), under('a', lowered())], 2],
  ['a semaphore as a signal', [under('a', 'await k.down(sem);'), `${under('a')} await k.up(sem);`]],
  [
    'the locks of two clients',
    [
      `const c = newClient(); ${under('c.lock', under('a'))}`,
      `const c = newClient(); ${under('a', under('c.lock'))}`,
    ],
    2,
  ],
  [
    'two kinds of lock with one name',
    [
      `const c = newClient(); ${under('c.lock', under('a'))}`,
      `const c = newBuffer(); ${under('a', under('c.lock'))}`,
    ],
  ],
  [
    "a client's own lock around opposite orders",
    [
      `const c = newClient(); ${under('c.lock', under('a', under('b')))}`,
      `const c = newClient(); ${under('c.lock', under('b', under('a')))}`,
    ],
    2,
  ],
])('%s', async (_, steps, blamed) => {
  const { run, found } = await load(steps);
  for (let round = 0; round < 3; round++)
    for (let step = 1; step <= steps.length; step++) await run(step);
  expect(found()).toEqual(blamed ? [['lock-order', blamed]] : []);
});

test('an order outlasts a restore, but not a new version of the driver', async () => {
  const { guest, faults, run, found } = await load([
    under('a', under('b')),
    under('b', under('a')),
  ]);
  const loaded = await guest.checkpoint();
  await run(1);
  await loaded.restore();
  await run(2);
  expect(found()).toEqual([['lock-order', 2]]);
  expect(faults[0].message).toContain('a is taken under b, but b is taken under a at driver.ts:7');

  const corrected = await buildDriver(driverOf([under('b', under('a')), under('b', under('a'))]));
  await guest.unload(corrected.name);
  await guest.load(corrected);
  await run(1);
  await run(2);
  expect(faults).toHaveLength(1);
});

test('the task list needs a read lock or a spinlock, and a mutex will not do', async () => {
  const walk = 'await k.for_each_process();';
  const { run, found } = await load([
    `await k.rcu_read_lock(); ${walk} await k.rcu_read_unlock();`,
    `const s = k.DEFINE_SPINLOCK(); await k.spin_lock(s); ${walk} await k.spin_unlock(s);`,
    under('a', walk),
  ]);
  for (const step of [1, 2, 3, 3]) await run(step);
  expect(found()).toEqual([['rcu', 3]]);
});
