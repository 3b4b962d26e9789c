import { readFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { exampleFolder } from '../../../kernel/drivers/index.js';
import {
  cDriverFixture,
  driverFolder,
  replaceIn,
  writeFiles,
} from '../../fixtures/c-drivers/index.js';
import { writeShellInitramfs } from '../../support/shell-initramfs.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard } from './open-dashboard.js';

async function openAwkward() {
  const folder = driverFolder(cDriverFixture('awkward-files'));
  const tmux = await openDashboard([folder]);
  await tmux.waitFor(/> \/dev\/mailbox[^]*The read is waiting for data/);
  const edit = () => replaceIn(path.join(folder, 'awkward.c'), 'edition one', 'edition two');
  return { tmux, edit };
}

describe.skipIf(!hasTool('tmux'))('any module, on Linux', () => {
  it('shows files that block, hold control codes, never answer or crash', async () => {
    const { tmux, edit } = await openAwkward();
    const title = tmux.variable('pane_title');
    tmux.type('wa letter\r');
    await tmux.waitFor(/│ a letter[^]*9 bytes · waiting for more/);
    tmux.type('tj');
    await tmux.waitFor(/4 readers · 0 reads[^]*│ edition one/);
    expect(tmux.variable('pane_title')).toBe(title);
    edit();
    expect(await tmux.waitFor(/reload 1 in[^]*edition two/)).not.toContain('rolled back');

    tmux.press('j');
    await tmux.waitFor(/awkward\/stuck ─[^]*The read is waiting/);
    tmux.press('j');
    await tmux.waitFor(/The driver crashed[^]*in trap_show/);
    tmux.press('R');
    await tmux.waitFor(/● loaded[^]*failed while this file was being read/);
    tmux.press('j');
    await tmux.waitFor(/0000 {2}00 01 02 68 69 ff +\.\.\.hi\./);
  });

  it('reloads past a command that holds the device, and recovers from an oops in the shell', async () => {
    const { tmux, edit } = await openAwkward();
    tmux.type(':cat /dev/mailbox\r');
    await tmux.waitFor('running');
    edit();
    await tmux.waitFor(/reload 1 in[^]*ended for a reload +│\n│ \/ # /);
    tmux.type('cat /sys/kernel/awkward/trap\r');
    await tmux.waitFor(/● crashed[^]*NULL pointer[^]*in trap_show[^]*rolled back[^]*\/ # +│/);
    tmux.type('ls /proc/banner\r');
    await tmux.waitFor(/banner'?: No such file/);
    tmux.press('C-d');
    await tmux.waitFor('The driver crashed');
    tmux.press('R');
    await tmux.waitFor(/● loaded[^]*> \/dev\/mailbox/);
  });

  it('reports what an rmmod by hand leaks, does not read it, and is rid of it at a reload', async () => {
    const folder = driverFolder(cDriverFixture('awkward-files'));
    replaceIn(path.join(folder, 'awkward.c'), 'remove_proc_entry("banner", NULL);', '');
    const tmux = await openDashboard([folder]);
    await tmux.waitFor('The read is waiting');
    tmux.type('t:rmmod awkward\rexit\r');
    await tmux.waitFor(
      /removed by hand[^]*> \/proc\/banner[^]*The module has gone[^]*leaked .*banner/,
    );
    tmux.press('R');
    await tmux.waitFor(/● loaded[^]*mailbox +readers[^]*to be rid of the leaks/);
  });

  it('blames the old driver for the timer that it left, and a failed init for its leaks', async () => {
    const source = (name: string) => ({
      'toy.c': readFileSync(`test/fixtures/buggy-modules/${name}/toy.c`, 'utf8'),
    });
    const folder = driverFolder(source('timer-left'));
    const tmux = await openDashboard([folder]);
    await tmux.waitFor('● loaded');
    writeFiles(folder, source('plain-leak'));
    await tmux.waitFor(
      /● loaded[^]*old driver leaked in rmmod[^]*a timer[^]*new driver is running/,
    );
    tmux.type(':sleep 1; echo x > /dev/toy; rmmod toy; insmod /toy.ko; echo "status $?"\r');
    await tmux.waitFor(/● loaded[^]*After rmmod[^]*toy.c:12 in toy_write[^]*status 0/);
    tmux.press('Escape');
    writeFiles(folder, source('init-error-path'));
    await tmux.waitFor(/● insmod failed[^]*After its init failed, the module still holds/);
  });

  it('browses a bus, wakes its deferred devices, and unbinds and binds one', async () => {
    const tmux = await openDashboard([exampleFolder('bus')], { width: 120, height: 30 });
    await tmux.waitFor('> attribute');
    tmux.press('d');
    await tmux.waitFor(/> \+ device +\S+battery +deferred: .*not charged[^]*toy:motor +dormant/);
    tmux.press('Enter');
    await tmux.waitFor(/> \+ consumer:toy:motor →/);
    tmux.click('charged  ');
    tmux.type('w1\r');
    await tmux.waitFor('wrote 2 bytes');
    tmux.press('Left');
    await tmux.waitFor(/bound to battery[^]*bound to motor[^]*toy:motor +active/);
    tmux.type('jb');
    await tmux.waitFor(/motor +unbound[^]*toy:motor +available/);
    tmux.type(' b');
    await tmux.waitFor(/paused[^]*toy:motor +active[^]*bound motor to motor/);
  });

  it("is a terminal on the initramfs's shell, and opens it again after a roll-back", async () => {
    const initrd = await writeShellInitramfs(driverFolder());
    const folder = driverFolder(cDriverFixture('awkward-files'));
    const tmux = await openDashboard([folder, '--initrd', initrd]);
    await tmux.waitFor('The read is waiting');
    tmux.type('!');
    await tmux.waitFor('started as /init');
    tmux.type('q?\tx\x7f\rsize\r');
    await tmux.waitFor(/got q\?\n[^]*80 columns, 21 rows/);
    expect(tmux.screen({ colours: true })).toContain('\x1b[32mgot');
    tmux.press('C-c');
    await tmux.waitFor('interrupted');
    tmux.resize(100, 30);
    await tmux.waitFor(/^─ .*─{20}\n([^\n]*\n){27} ctrl-]/m);
    tmux.type('size\r');
    await tmux.waitFor('100 columns, 27 rows');

    tmux.type('\x1djjj');
    await tmux.waitFor('The driver crashed');
    tmux.type('!');
    await tmux.waitFor(/100 columns[^]*rolled back, so this is a new shell[^]*started as \/init/);
    tmux.type('\x1dq');
    await tmux.waitFor('ended with 0, settings restored');
  });
});
