import path from 'node:path';
import { expect, it } from 'vitest';
import { writeDriver } from '../../fixtures/graded-drivers/recipe.js';
import { hasTool } from '../../support/tools.js';
import { temporaryDriver } from '../kfetch/graded.js';
import { openDashboard } from './open-dashboard.js';

it.skipIf(!hasTool('tmux'))(
  'grades the driver in the Checks view, again after a save',
  async () => {
    const driver = temporaryDriver({ language: 'ts' });
    const tmux = await openDashboard([driver]);
    await tmux.waitFor(/● loaded[^]* 0 corrupt/);
    tmux.press('Tab', 'Tab', 'Tab', 'Tab');
    await tmux.waitFor(/\[Checks\][^]*100\/100/);

    writeDriver(path.dirname(driver), { language: 'ts', edits: { 'seconds / 60': 'seconds' } });
    expect(await tmux.waitFor(' 90/100')).toMatch(/✗ uptime +0\/10 /);
    tmux.press('R', 'q');
    await tmux.waitFor('ended with 0, settings restored');
  },
  // The checks run at the lowest priority, so they are slow beside other tests.
  240_000,
);
