import { readFileSync } from 'node:fs';
import { it } from 'vitest';
import { bundledTypeScriptDriver } from '../../../kernel/toolchain/typescript/index.js';
import { driverFolder, writeFiles } from '../../fixtures/c-drivers/index.js';
import { IMPORT_API } from '../../fixtures/ts-drivers/index.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard } from './open-dashboard.js';

const LEAKING = `${IMPORT_API}
k.module_init(async () => ((await k.kzalloc(8, k.GFP_KERNEL)) ? 0 : -k.ENOMEM));
k.module_exit(() => {});
k.MODULE_LICENSE('GPL');`;

it.skipIf(!hasTool('tmux'))(
  'checks any driver after each reload, and shows the result in the header',
  async () => {
    const folder = driverFolder({ 'toy.ts': LEAKING });
    const tmux = await openDashboard([folder, '--checks']);
    await tmux.waitFor(/● loaded.* 1 error\n/);
    tmux.press('Tab', 'Tab', 'Tab', 'Tab');
    await tmux.waitFor(/\[Checks\][^]*error\[leak\] toy.ts:2/);

    const kfetch = readFileSync(bundledTypeScriptDriver, 'utf8');
    writeFiles(folder, { 'toy.ts': kfetch.replace('seconds / 60', 'seconds') });
    await tmux.waitFor('checking… 1 error');
    await tmux.waitFor(/● loaded.* 90\/100[^]*✗ uptime +0\/10 /);
    tmux.press('R');
    await tmux.waitFor('checking… 90/100');
    tmux.press('q');
    await tmux.waitFor('ended with 0, settings restored');
  },
  // The checks run at the lowest priority, so they are slow beside other tests.
  240_000,
);
