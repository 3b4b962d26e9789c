import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { O_RDONLY } from '../../../../kernel/user/abi.js';
import { scanFiles } from '../../../../kernel/user/inventory/file-scan.js';
import { rmmod } from '../../../../kernel/user/modules.js';
import { attempt, sleep, withFile } from '../../../../kernel/user/system-calls.js';
import { findFiles } from '../../../../source/check/bugs/files.js';
import { cDriverFixture } from '../../../fixtures/c-drivers/index.js';
import { buildCDriver } from '../../../support/c-driver.js';

/** The comment at the end of a site's line. */
const markOf = (site) => /\/\* (.*) \*\/$/.exec(site.at.text)?.[1];

/** For each value of the fixture's `what`: the marks of the lines that are blamed, and what they left. */
const LEFTOVERS = {
  timer: { again: 'a timer that calls beat() (call timer_delete_sync() first)' },
  hrtimer: { hrtimer: 'an hrtimer that calls tick() (call hrtimer_cancel() first)' },
  running: {
    running: 'a work item that calls nap() and is still running (call cancel_work_sync() first)',
  },
  queued: {
    queue: 'workqueue "left"',
    first: 'a work item that calls nap() and is still running (call cancel_work_sync() first)',
    second: 'a work item that calls nap() (call cancel_work_sync() first)',
  },
  delayed: {
    poll: 'a delayed work item that calls poll() (call cancel_delayed_work_sync() first)',
  },
  tasklet: { tasklet: 'a tasklet that calls soft() (call tasklet_kill() first)' },
  spinning: { spin: expect.stringMatching(/^a tasklet that calls spin\(\)/) },
  rcu: { rcu: 'an RCU callback that calls reclaim() (call rcu_barrier() first)' },
  notifier: { notifier: 'a notifier that calls told() (call unregister_module_notifier() first)' },
  chain: { chain: 'a notifier that calls told() (call atomic_notifier_chain_unregister() first)' },
  hotplug: { hotplug: 'a CPU hotplug state (call cpuhp_remove_state() first)' },
  sysctl: { sysctl: 'a sysctl table (call unregister_sysctl_table() first)' },
  filesystem: { filesystem: 'a file system (call unregister_filesystem() first)' },
  shrinker: { shrinker: expect.stringMatching(/^a shrinker /) },
  irq: { irq: 'an interrupt handler that calls interrupted() (call free_irq() first)' },
};

/** `more` is like `LEFTOVERS`, for what only this kernel has. `only` names the few of them to try. */
export function leftoversSuite(getLinux, { more = {}, only = undefined, sanitize = false } = {}) {
  let guest, module, clean, cleanFiles;
  let faults = [];

  beforeAll(async () => {
    const linux = await getLinux();
    module = await buildCDriver(cDriverFixture('leftovers'), linux, { sanitize });
    guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
    guest.onFault((fault) => faults.push(fault));
    cleanFiles = await guest.run(scanFiles());
    clean = await guest.checkpoint();
  });
  afterAll(() => guest?.dispose());
  beforeEach(async () => {
    await clean.restore();
    faults = [];
  });

  const load = (what, ...flags) =>
    guest.load({ ...module, parameters: [`what=${what}`, ...flags] });

  async function leaks() {
    const marked = (await guest.leaks()).filter(({ site }) => markOf(site));
    return Object.fromEntries(marked.map(({ site, description }) => [markOf(site), description]));
  }

  async function loadAndUnload(what, ...flags) {
    await load(what, ...flags);
    await guest.run(sleep(50e6));
    await guest.unload(module.name);
  }

  const rows = Object.entries({ ...LEFTOVERS, ...more }).filter(
    ([what]) => only?.includes(what) ?? true,
  );
  test.each(rows)(
    '%s is named and disarmed, and is no leak once it is taken back',
    async (what, expected) => {
      await loadAndUnload(what);
      expect(await leaks()).toEqual(expected);
      await guest.run(sleep(0.5e9));
      await loadAndUnload(what, 'tidy');
      expect([await guest.leaks(), faults]).toEqual([[], []]);
    },
  );

  if (only) return;

  describe('what a module leaves', () => {
    test.each(['thread', 'endless'])(
      '%s cannot be disarmed, but is named before it crashes',
      async (what) => {
        await loadAndUnload(what);
        expect([Object.keys(await leaks()), faults]).toEqual([[what], []]);
      },
    );

    test('a failed init leaves them too', async () => {
      await expect(load('notifier', 'fail')).rejects.toThrow('ENODEV');
      expect(await guest.leaks()).toMatchObject([{ kind: 'callback' }]);
      await loadAndUnload('');
      expect([await guest.leaks(), faults]).toEqual([[], []]);
    });

    test('what has run, was flushed, lay on a stack or is on its own chain is no leak', async () => {
      await loadAndUnload('harmless');
      expect([await guest.leaks(), faults]).toEqual([[], []]);
    });

    test('a checkpoint brings back what was armed', async () => {
      await load('notifier');
      const loaded = await guest.checkpoint();
      for (let round = 0; round < 2; round++) {
        await guest.unload(module.name);
        expect(await leaks()).toEqual(LEFTOVERS.notifier);
        await loaded.restore();
        expect(await guest.leaks()).toEqual([]);
      }
      loaded.release();
    });
  });

  describe('memory that is freed', () => {
    test('while a callback in it is pending is blamed on the free', async () => {
      await load('freed').catch(() => {});
      const found = faults.filter(({ kind }) => kind === 'leak');
      expect(
        found.map(({ backtrace, related: [{ role, site }] }) => [
          markOf(backtrace[0]),
          role,
          markOf(site),
        ]),
      ).toEqual([
        ['free', 'armed', 'heap timer'],
        ['free', 'armed', 'heap work'],
        ['free', 'registered', 'heap notifier'],
      ]);
      expect(found[0].message).toBe(
        'Leak: memory is freed while a timer that calls ring() is still pending in it. Call timer_delete_sync() first',
      );
    });

    test('after they were taken back is fine', async () => {
      await loadAndUnload('freed', 'tidy');
      expect([await guest.leaks(), faults]).toEqual([[], []]);
    });
  });

  describe('operations without an owner', () => {
    async function firstFile() {
      return (await guest.run(findFiles(cleanFiles, guest)))[0].path;
    }
    const removeWhileOpen = (path) =>
      guest.run(withFile(path, O_RDONLY, () => attempt(rmmod(module.name))));

    test.each(['misc', 'chrdev', 'cdev', 'debugfs'])(
      'of a %s file are blamed if it is open at rmmod, and it can still be closed',
      async (what) => {
        await load(what);
        await removeWhileOpen(await firstFile());
        await guest.run(sleep(50e6));
        expect(faults).toMatchObject([
          {
            kind: 'use-after-free',
            message: expect.stringContaining('.owner = THIS_MODULE in no_owner'),
          },
        ]);
        const [{ backtrace, related }] = faults;
        expect([backtrace[0], related[0].site].map(markOf)).toEqual(['operations', what]);
      },
    );

    test('are fine if the open function takes a reference', async () => {
      await load('cdev', 'tidy');
      expect(await removeWhileOpen(await firstFile())).toMatchObject({ code: 'EAGAIN' });
      await guest.unload(module.name);
      expect(faults).toEqual([]);
    });

    test.each(['misc', 'refusing'])('are fine if no file is open any more: %s', async (what) => {
      await load(what);
      await guest.run(attempt(withFile('/dev/left', O_RDONLY, () => sleep(1e6))));
      await guest.unload(module.name);
      expect(faults).toEqual([]);
    });
  });

  test.each([
    ['cdev', ['/dev/left4', '/dev/left5']],
    ['chrdev', ['/dev/left']],
  ])('a %s without a node gets nodes that open', async (what, expected) => {
    await load(what);
    const paths = (await guest.run(findFiles(cleanFiles, guest))).map(({ path }) => path);
    expect(paths).toEqual(expected);
    for (const path of paths) await guest.run(withFile(path, O_RDONLY, () => sleep(1e6)));
  });
}
