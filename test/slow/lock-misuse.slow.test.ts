import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { ensureLinux } from '../../kernel/toolchain/setup/index.js';
import { ensureKernel } from '../../source/target/linux.js';
import {
  buildScenarios,
  loadScenarios,
  ourFindings,
  scenariosOf,
} from '../kernel/linux/probes/lock-misuse/index.js';
import { courseKernel } from './course-kernel.js';

/** These show their fault only after another scenario. */
const BEFORE = { backward: ['forward'], client_last: ['client_first'] };
/** Lockdep is content with these, although they are wrong. */
const LOCKDEP_MISSES = [
  ...['semaphore_as_lock', 'pair_both_ways', 'processes', 'next_threads'],
  ...['tasks_as_plain_list', 'tasks_under_mutex'],
];
/** Lockdep objects to these, although they cannot go wrong. */
const LOCKDEP_OBJECTS = [
  ...['outer_lock', 'readers_only', 'source_disabled', 'unmasked_in_init_and_exit'],
  ...['updaters_lock', 'atomic_sections', 'callback', 'sleepable_rcu'],
];

const KERNELS = {
  lockdep: () =>
    ensureLinux({ kconfig: [fileURLToPath(new URL('kconfig/debug.config', import.meta.url))] }),
  async course() {
    const { image, kdir } = await courseKernel();
    return ensureKernel({ kernel: image, kdir }, {});
  },
};

describe.each(Object.keys(KERNELS))('on the %s kernel', (kernel) => {
  describe.each(['locks.c', 'rcu.c'])('%s', (file) => {
    let guest;
    let run;

    beforeAll(async () => {
      const linux = await KERNELS[kernel]();
      const module = await buildScenarios(linux, file, { sanitize: file === 'rcu.c' });
      ({ guest, run } = await loadScenarios(linux, module));
    }, 3600_000);
    afterAll(() => guest.dispose());

    test.each(scenariosOf(file))('$name is reported at line $line', async ({ name, line }) => {
      const faults = await run(...(BEFORE[name] ?? []), name);
      const isOurs = line && name !== 'mutex_in_timer';
      const ours = faults.filter(({ isKernelReport }) => !isKernelReport);
      expect(ourFindings(ours).map(([, at]) => at)).toEqual(isOurs ? [line] : []);
      if (kernel !== 'lockdep') return;
      const warns = line ? !LOCKDEP_MISSES.includes(name) : LOCKDEP_OBJECTS.includes(name);
      const warnings = faults
        .filter(({ kind, isKernelReport }) => isKernelReport || kind === 'warning')
        // This kernel's UBSAN objects to the head of any list of threads, which is not a whole task.
        .filter(({ message }) => !message.includes('misaligned'));
      expect(warnings.length > 0, warnings[0]?.message).toBe(warns);
    });
  });
});
