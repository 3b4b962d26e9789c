import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { linuxInstallation } from '../../../support/linux.js';
import { buildScenarios, loadScenarios, ourFindings, scenariosOf } from './lock-misuse/index.js';

describe.each([
  { kernel: 'counts preemption', firstLine: '' },
  // The module's own code is then what such a kernel's headers would give.
  { kernel: 'does not count preemption', firstLine: '#undef CONFIG_PREEMPT_COUNT' },
])('on a kernel that $kernel', ({ firstLine }) => {
  let guest;
  let run;

  beforeAll(async () => {
    const linux = await linuxInstallation();
    const module = await buildScenarios(linux, 'rcu.c', { sanitize: true, firstLine });
    ({ guest, run } = await loadScenarios(linux, module));
  });
  afterAll(() => guest.dispose());

  test.each(scenariosOf('rcu.c'))('$name is reported at line $line', async ({ name, line }) => {
    expect(ourFindings(await run(name, name, 'rmmod'))).toEqual(line ? [['rcu', line]] : []);
  });
});
