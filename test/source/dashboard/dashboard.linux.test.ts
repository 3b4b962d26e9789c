import { describe, expect, it } from 'vitest';
import type { Tmux } from '../../support/tmux.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard, signalDashboard } from './open-dashboard.js';

const fieldsOf = (screen: string) =>
  screen.match(/\b(Kernel|CPUs?|Mem|Procs|Uptime)(?=:)/g)?.join() ?? '';
const processesOf = (screen: string) => Number(/Procs: +(\d+)/.exec(screen)?.[1]);
const takenOf = (screen: string) =>
  Number(/kfetch_lock +([\d,]+)/.exec(screen)?.[1]?.replaceAll(',', ''));

async function expectRestored(tmux: Tmux, status: number) {
  const screen = await tmux.waitFor(`ended with ${status}, settings restored`);
  expect(screen).toContain('before the dashboard');
  const modes = ['alternate_on', 'mouse_any_flag', 'mouse_sgr_flag', 'cursor_flag', 'wrap_flag'];
  expect(modes.map((mode) => tmux.variable(mode)).join('')).toBe('00011');
}

describe.skipIf(!hasTool('tmux'))('the dashboard, in a terminal', () => {
  it('toggles fields by key and by click, even with CI set', async () => {
    const tmux = await openDashboard(['--linux'], { env: { CI: 'true' } });
    const shows = (fields: string, mask: string) =>
      tmux.waitFor((screen) => fieldsOf(screen) === fields && screen.includes(`mask 0b${mask}`));
    await shows('Kernel,CPU,CPUs,Mem,Procs,Uptime', '111111');
    // eslint-disable-next-line no-control-regex
    expect(tmux.screen({ colours: true })).toMatch(/\x1b\[33m<>/);
    tmux.press('c');
    await shows('Kernel,CPUs,Mem,Procs,Uptime', '111011');
    tmux.type('16p');
    await shows('CPUs,Mem', '001010');
    tmux.click('[u]');
    await shows('CPUs,Mem,Uptime', '011010');
    tmux.type('aa');
    await shows('', '000000');
    tmux.press('q');
    await expectRestored(tmux, 0);
  });

  it('shows the load of its readers, and pauses', async () => {
    const tmux = await openDashboard(['--linux']);
    await tmux.waitFor(/4 readers · [1-9][\d,]* reads\/s/);
    await tmux.waitFor(/kfetch_lock +[\d,]+ +(?!0%)[\d.]+%/);
    const atFirst = processesOf(tmux.screen());
    tmux.type('+'.repeat(10));
    await tmux.waitFor((screen) => processesOf(screen) >= atFirst + 8);
    tmux.type('--------f');
    await tmux.waitFor(/6 readers, flood · [\d,]{5,}/);
    await tmux.waitFor(/^│.*││ 3 █████ .*[^]*kfetch_lock .* [1-5] │/m);
    tmux.type('f------');
    await tmux.waitFor('0 readers · 0 reads/s');

    tmux.type('+ ');
    const taken = takenOf(await tmux.waitFor('paused'));
    tmux.press('m');
    await tmux.waitFor((screen) => !screen.includes('Mem:'));
    expect(takenOf(tmux.screen())).toBe(taken);
    tmux.press('Space');
    await tmux.waitFor((screen) => takenOf(screen) > taken);

    tmux.press('Tab');
    await tmux.waitFor(/kfetch_mod\.c:\d+ +if \(mutex_lock_interruptible/);
    tmux.press('Tab', 'Home');
    await tmux.waitFor('Linux version');
  });

  it('follows resizes, without colour under NO_COLOR', async () => {
    const tmux = await openDashboard(['--linux', '--smp', '2'], { env: { NO_COLOR: '1' } });
    await tmux.waitFor('Uptime:');
    expect(tmux.screen({ colours: true })).not.toContain('\x1b[');
    for (const [width, height] of [
      [140, 45],
      [60, 16],
      [80, 24],
    ] as const) {
      tmux.resize(width, height);
      await tmux.waitFor((screen) => {
        const rows = screen.trimEnd().split('\n');
        const framed = rows.filter((row) => /^[╭│╰]/.test(row));
        return (
          rows.length === height &&
          framed.length === height - 3 &&
          framed.every((row) => row.length === width && /[╮│╯]$/.test(row))
        );
      });
    }
    tmux.press('C-c');
    await expectRestored(tmux, 0);
  });

  it.each([
    ['SIGTERM', 143],
    ['SIGINT', 130],
    ['SIGHUP', 129],
  ])('restores the terminal on %s', async (signal, status) => {
    const tmux = await openDashboard(['--linux']);
    await tmux.waitFor('q quit');
    signalDashboard(tmux, signal);
    await expectRestored(tmux, status);
  });

  it('restores the terminal when it crashes, and shows why', async () => {
    const crash = "process.on('SIGUSR2',()=>{throw/**/Error('a-fault-of-ours')})";
    const tmux = await openDashboard(['--linux'], {
      height: 60,
      env: { NODE_OPTIONS: `--import=data:text/javascript,${crash}` },
    });
    await tmux.waitFor('Uptime:');
    signalDashboard(tmux, 'SIGUSR2');
    await expectRestored(tmux, 1);
    expect(tmux.screen()).toContain('Error: a-fault-of-ours');
  });

  it('refuses a wrong path', async () => {
    const tmux = await openDashboard(['no-such-driver']);
    await expectRestored(tmux, 2);
    expect(tmux.screen()).toContain('no-such-driver');
  });
});
