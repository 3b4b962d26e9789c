import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { driverFolder, replaceIn } from '../../fixtures/c-drivers/index.js';
import { runCli } from '../../support/cli.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard } from './open-dashboard.js';

async function starter() {
  const folder = path.join(driverFolder(), 'my driver');
  await runCli(['init', folder, '--lang', 'ts']);
  return { folder, main: path.join(folder, 'kfetch.ts') };
}

describe.skipIf(!hasTool('tmux'))('the dashboard on the built-in kernel', () => {
  it('opens whole with nothing set up, and says where to go next', async () => {
    const cache = driverFolder();
    const tmux = await openDashboard([], { env: { KFETCH_TUI_CACHE: cache } });
    const screen = await tmux.waitFor(/Uptime: 0 mins[^]*kfetch_lock +[1-9]/);
    expect(screen).toContain('Built-in kernel');
    expect(screen).toMatch(/init my-driver --lang ts\n.*--linux\n/);
    expect(screen).not.toMatch(/Linux \d/);

    tmux.press('m');
    await tmux.waitFor((shown) => shown.includes('0b110111') && !shown.includes('Mem:'));
    tmux.press('q');
    await tmux.waitFor('ended with 0, settings restored');
    expect(readdirSync(cache).filter((name) => name !== 'code')).toEqual([]);
  });

  it('reloads on a save to the driver or to a file that it imports', async () => {
    const { folder, main } = await starter();
    const tmux = await openDashboard([folder]);
    expect(await tmux.waitFor('Uptime:')).not.toContain('init my-driver');

    // It lies outside the folder that was being watched.
    const label = path.join(folder, '..', 'shared', 'deep', 'label.ts');
    mkdirSync(path.dirname(label), { recursive: true });
    writeFileSync(label, "export const LABEL = 'First';\n");
    replaceIn(
      main,
      'import type {',
      "import { LABEL } from '../shared/deep/label.js';\nimport type {",
    );
    replaceIn(main, "'Uptime:'", '`${LABEL}:`');
    await tmux.waitFor('First:');
    writeFileSync(label, "export const LABEL = 'Second';\n");
    await tmux.waitFor('Second:');

    writeFileSync(label, "export const LABEL = 'Third;\n");
    expect(await tmux.waitFor(/label\.ts:1[^]*'Third;/)).toContain('Second:');
    writeFileSync(label, "export const LABEL = 'Third';\n");
    await tmux.waitFor('Third:');
  });
});
