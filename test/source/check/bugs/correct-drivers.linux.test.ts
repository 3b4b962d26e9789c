import { describe, expect, it } from 'vitest';
import { exampleFolder, EXAMPLES } from '../../../../kernel/drivers/index.js';
import { scoreOf } from '../../../../source/check/verdict.js';
import { FEW_SCHEDULES, temporaryDriver } from '../../kfetch/graded.js';
import { buggyModule, check, expectFindings } from './check.js';

it.each(Object.keys(EXAMPLES))('finds nothing in the example %s', async (name) => {
  expectFindings(await check(exampleFolder(name)), []);
});

it.each(['blocking-queue', 'finite-work', 'pr-debug'])('finds nothing in %s', async (name) => {
  const grade = await check(buggyModule(name));
  expectFindings(grade, []);
  expect(grade.untried!.join()).not.toContain('never ran');
});

describe('a kfetch driver keeps its 100 points', () => {
  const DRIVERS = {
    'with a mutex from open to release': [
      { locking: 'session', registration: 'misc' },
      [['data-race', 'mask', 'share one descriptor']],
    ],
    'with a spinlock': [{ locking: 'spinlock', registration: 'misc' }, []],
    'with a seq_file': [{ locking: 'seq-file', registration: 'misc' }, []],
    'that walks the tasks with no read lock': [
      { registration: 'misc', edits: { 'rcu_read_lock();': '', 'rcu_read_unlock();': '' } },
      [['rcu', 'for_each_process']],
    ],
    'that overruns an array only with a long hostname': [
      {
        registration: 'misc',
        edits: {
          'static int count_processes(void)\n{':
            'static struct { char name[25], next[64]; } kept;\nstatic int count_processes(void)\n{',
          'rcu_read_lock();':
            'for (int at = 0; utsname()->nodename[at]; at++)\n\tWRITE_ONCE(kept.name[at], 1);\nrcu_read_lock();',
        },
      },
      [['overrun', 'kept.name[at]', 'hostname of 64']],
    ],
  };

  it.each(Object.entries(DRIVERS))('%s', async (_, [recipe, wanted]) => {
    const grade = await check(temporaryDriver(recipe), { schedules: FEW_SCHEDULES });
    expectFindings(grade, wanted);
    expect(scoreOf(grade.items!)).toBe(100);
  });
});
