import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { driverFolder, replaceIn } from '../../fixtures/c-drivers/index.js';
import { GREETER } from '../../fixtures/ts-drivers/greeter.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard } from './open-dashboard.js';

const PROMPT = /│ \/ # +│\n(│ +│\n)*╰/;

async function openGreeter(...flags: string[]) {
  const file = path.join(driverFolder({ 'greeter.ts': GREETER }), 'greeter.ts');
  const tmux = await openDashboard([file, ...flags]);
  return { file, tmux, screen: await tmux.waitFor('and more follow') };
}

describe.skipIf(!hasTool('tmux'))('any module, on the built-in kernel', () => {
  it('shows its files and parameters, takes readers, and reloads', async () => {
    const { file, tmux, screen } = await openGreeter('--param', 'times=2');
    expect(screen).toMatch(/> \/dev\/greeter[^]*│ hello hello edition one/);
    expect(screen).not.toMatch(/mask|corrupt/);
    tmux.press('t');
    await tmux.waitFor(/4 readers · [1-9][^]*Parameters {2}times=2/);
    replaceIn(file, 'edition one', 'edition two');
    expect(await tmux.waitFor(/reload 1 in[^]*edition two/)).not.toContain('rolled back');

    tmux.press('Down');
    await tmux.waitFor('mknod /dev/spare c 60 0');
    tmux.press('Enter');
    await tmux.waitFor(/> \/dev\/spare +c 60:0[^]*edition two/);
    tmux.type('jwmany\r');
    await tmux.waitFor('write refused: Invalid argument (EINVAL)');
    tmux.type('w3\r');
    await tmux.waitFor(/Parameters {2}times=3[^]*│ 3 [^]*wrote 2 bytes/);
  });

  it('has a shell that edits, completes, remembers, scrolls and is interrupted', async () => {
    const { file, tmux } = await openGreeter();
    tmux.type(':cat /proc/sys/k\thost\t\r');
    await tmux.waitFor(/# cat \/proc\/sys\/kernel\/hostname +│\n│ my-riscv-vm/);
    await tmux.waitFor(PROMPT);
    tmux.press('Up', 'C-w');
    tmux.type('/nowhere\recho pasted\r');
    await tmux.waitFor(/\/nowhere': No such file or directory[^]*│ pasted/);
    await tmux.waitFor(PROMPT);
    tmux.type('abc');
    tmux.press('Left');
    await tmux.waitFor(
      () => tmux.variable('cursor_x') === '8' && tmux.variable('cursor_flag') === '1',
    );

    tmux.press('C-c');
    tmux.type('head -c 999999999 /dev/greeter\r');
    await tmux.waitFor(/─╮\n│ hello edition one[^]*running/);
    tmux.press('C-c');
    await tmux.waitFor(PROMPT);
    tmux.press('PageUp');
    await tmux.waitFor('19 newer lines');

    tmux.type('head -c 999999999 /dev/greeter > /dev/null\r');
    await tmux.waitFor('running');
    replaceIn(file, 'edition one', 'edition two');
    await tmux.waitFor(/reload 1 in[^]*ended for a reload/);
    await tmux.waitFor(PROMPT);
    tmux.type('exit\r');
    expect(await tmux.waitFor('edition two')).not.toContain('rolled back');
  });

  it('follows a kfetch driver whose mask is written, and which is removed and loaded by hand', async () => {
    const tmux = await openDashboard([]);
    await tmux.waitFor('Uptime:');
    tmux.type('f:kfetch -m\rexit\r');
    await tmux.waitFor(/ 0 corrupt[^]*mask 0b001000/);
    tmux.type(':rmmod kfetch\rexit\r');
    await tmux.waitFor(/removed by hand[^]*No driver is loaded/);
    tmux.type(':insmod /kfetch.ko\rexit\r');
    await tmux.waitFor(/● loaded[^]*Uptime:[^]*mask 0b111111[^]*kfetch_lock +[1-9]/);
    tmux.type(':rmmod kfetch\rexit\r');
    await tmux.waitFor(/removed by hand[^]*No driver is loaded/);
    tmux.press('R');
    expect(await tmux.waitFor(/● loaded, reload 1[^]*Uptime:/)).not.toContain('rolled back');

    tmux.press('d');
    await tmux.waitFor(/Added by kfetch[^]*\+ node +\/dev\/kfetch/);
  });
});
