/** Makes the README's picture from a real run: `npm run picture`. It needs tmux. */
import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import xterm from '@xterm/headless';
import { packageRoot } from '../kernel/host/package-root.js';
import { builtCli } from '../test/support/cli.js';
import { Tmux } from '../test/support/tmux.js';
import { screenSvg } from './screen-svg.js';

const SIZE = { width: 104, height: 27 };

/** Saves twice, toggles a field and varies the readers, so that the history has a shape. */
async function play(tmux: Tmux, source: string): Promise<string> {
  await tmux.waitFor('Uptime:');
  for (const reload of [1, 2]) {
    await delay(2000);
    // An edit that the build cache has seen would show a time that no real edit gets.
    appendFileSync(source, `// ${Date.now()}\n`);
    await tmux.waitFor(`reload ${reload} in`);
  }
  for (const keys of ['p', '+'.repeat(12), '++++', '---', '+++']) {
    tmux.type(keys);
    await delay(2000);
  }
  return tmux.screen({ colours: true });
}

const cli = await builtCli();
const folder = mkdtempSync(path.join(tmpdir(), 'kfetch-picture-'));
execFileSync(process.execPath, [cli, 'setup'], { stdio: 'inherit' });
execFileSync(process.execPath, [cli, 'init', folder]);
const tmux = new Tmux([process.execPath, cli, folder], SIZE);
try {
  const screen = await play(tmux, path.join(folder, 'kfetch_mod.c'));
  const terminal = new xterm.Terminal({
    cols: SIZE.width,
    rows: SIZE.height,
    convertEol: true,
    allowProposedApi: true,
  });
  await new Promise<void>((resolve) => terminal.write(screen.trimEnd(), resolve));
  const svg = screenSvg(terminal, 'The kfetch-tui dashboard, running the bundled C driver');
  writeFileSync(path.join(packageRoot, 'docs', 'dashboard.svg'), svg);
} finally {
  tmux.close();
  rmSync(folder, { recursive: true });
}
