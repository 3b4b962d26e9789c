import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { writeFile } from '../../../../kernel/user/system-calls.js';
import { linuxInstallation } from '../../../support/linux.js';
import { buildScenarios, loadScenarios, ourFindings, scenariosOf } from './lock-misuse/index.js';

const scenarios = scenariosOf('locks.c');
const lineOf = (wanted) => scenarios.find(({ name }) => name === wanted).line;
const SPECIAL = ['forward', 'backward', 'client_first', 'client_last', 'mutex_in_timer'];
const single = scenarios.filter(({ name }) => !SPECIAL.includes(name));
const shown = (site) => site.at.text.trim();
let guest;
let run;
let module;

beforeAll(async () => {
  const linux = await linuxInstallation();
  module = await buildScenarios(linux, 'locks.c');
  ({ guest, run } = await loadScenarios(linux, module));
});
afterAll(() => guest.dispose());

test.each(single.filter(({ line }) => line))('$name is reported once', async ({ name, line }) => {
  const kind = name.startsWith('zeroed') ? 'uninitialised' : 'lock-order';
  expect(ourFindings(await run(name, name))).toEqual([[kind, line]]);
});

test.each(single.filter(({ line }) => !line))('$name is sound', async ({ name }) => {
  expect(await run(name, name, 'rmmod')).toEqual([]);
});

describe('orders from before a restore', () => {
  test('meet later ones, and the report has both', async () => {
    expect(await run('forward')).toEqual([]);
    const [fault, ...more] = await run('backward', 'forward', 'backward');
    expect(more).toEqual([]);
    expect(fault.message).toMatch(
      /^Lock order: left is taken under right, but right is taken under left at misuse.c:\d+\./,
    );
    expect(fault.backtrace.map((site) => site.function)).toEqual(['backward', 'scenario_write']);
    expect(fault.backtrace[0].at.line).toBe(lineOf('backward'));
    expect(fault.related.map(({ role, site }) => [role, site.function, shown(site)])).toEqual([
      ['right held', 'backward', 'mutex_lock(&right);'],
      ['left held', 'forward', 'mutex_lock(&left);'],
      ['right taken under left', 'forward', 'mutex_lock(&right);'],
    ]);
    expect(await run('forward')).toEqual([]);
    expect(await run('backward')).toEqual([fault]);
  });

  test('count for a lock that is allocated anew', async () => {
    expect(await run('client_first')).toEqual([]);
    expect(ourFindings(await run('client_last'))).toEqual([['lock-order', lineOf('client_last')]]);
  });
});

test.each([
  ['timer_unmasked', /ticks is taken with bottom halves on, but a timer.* use spin_lock_bh\(\)$/],
  ['hrtimer_masked_too_little', /samples is taken with interrupts on.* spin_lock_irqsave\(\)$/],
  ['unmasked_inner_lock', /inner is taken .* takes safe at .*, and inner is taken under safe at/],
  ['zeroed_mutex', /the mutex forgotten is used before mutex_init\(\)/],
])('%s says what to do', async (name, message) => {
  expect((await run(name))[0].message).toMatch(message);
});

test('a lock that was released inline has no holder', async () => {
  await run('inlined_unlock');
  expect(guest.locks().flatMap(({ holders }) => holders)).toEqual([]);
});

test('a mutex in a timer is left to a kernel that warns, and reported on any other', async () => {
  expect((await run('mutex_in_timer')).map(({ kind }) => kind)).toEqual(['warning']);

  await run('rmmod');
  const { facts } = guest;
  facts.kallsyms = facts.kallsyms.replace(' __might_sleep\n', ' __never_warns\n');
  const faults = [];
  guest.onFault((fault) => faults.push(fault));
  await guest.load(module);
  await guest.run(writeFile('/dev/scenario', 'mutex_in_timer'));
  expect(ourFindings(faults)).toEqual([['lock-order', lineOf('mutex_in_timer')]]);
});
