import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DriverFolder } from '../../support/driver-folder.js';
import { hasTool } from '../../support/tools.js';
import { openDashboard } from './open-dashboard.js';

const TALL = { width: 100, height: 40 };

describe.skipIf(!hasTool('tmux'))('hot reload, in a terminal', () => {
  it('opens, toggles, edits, breaks and mends an unfamiliar driver in one run', async () => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path]);
    await tmux.waitFor(/sysfacts\.c ● loaded[^]*edition one[^]*choice 63/);
    await tmux.waitFor(
      (screen) => /page_guard +[1-9]/.test(screen) && /choice_guard +[1-9]/.test(screen),
    );
    tmux.press('m');
    await tmux.waitFor('choice 55');

    driver.save({ 'edition one': 'edition two' });
    await tmux.waitFor(/reload 1 in[^]*edition two[^]*choice 55[^]*goodbye[^]*hello/);

    driver.save({ '/* on read */': 'size = no_such_name;' }, { byRename: true });
    const broken = await tmux.waitFor('Build failed');
    expect(broken).toContain(`sysfacts.c:${DriverFolder.lineOf('/* on read */')}:9: error:`);
    expect(broken).toContain('│ size = no_such_name;');
    tmux.press('r');
    await tmux.waitFor(/edition two[^]*choice 54/);

    driver.save({ '/* on init */': 'return -ENODEV;' }, { byRename: true });
    await tmux.waitFor(/insmod failed ─[^]*No such device/);
    tmux.press('c');

    driver.save({ 'edition one': 'edition three' }, { byRename: true });
    const mended = await tmux.waitFor(/● loaded[^]*edition three[^]*choice 50/);
    expect(mended).not.toMatch(/failed|fresh guest/);
    expect(readdirSync(driver.path).sort()).toEqual(['Makefile', 'sysfacts.c']);
  });

  it.each([[[]], [['--poll']]])('ends on the last of many saves, with %j', async (flags) => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path, ...flags]);
    await tmux.waitFor('edition one');
    for (let edition = 1; edition <= 12; edition++) {
      driver.save({ 'edition one': `edition ${edition}.` }, { byRename: edition % 3 === 0 });
      // The pauses put saves before, into and after builds.
      await new Promise((resolve) => setTimeout(resolve, (edition % 4) * 70));
    }
    driver.save({ 'edition one': 'edition last' });
    await tmux.waitFor(/● loaded[^]*edition last/);
  });

  it('reloads only on R with --no-watch, also while paused', async () => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path, '--no-watch']);
    await tmux.waitFor('edition one');
    driver.save({ 'edition one': 'edition two' });
    await tmux.waitFor(/page_guard +[2-9]\d\d/);
    expect(tmux.screen()).toContain('edition one');
    tmux.type(' R');
    await tmux.waitFor(/paused ● loaded, reload 1[^]*edition two/);
  });

  it('starts on a driver that does not build', async () => {
    const driver = new DriverFolder({ '/* on read */': 'oops' });
    const tmux = await openDashboard([driver.path]);
    await tmux.waitFor('Build failed');
    driver.save({});
    await tmux.waitFor(/● loaded[^]*edition one/);
  });

  it('takes the forms that students write', async () => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path], TALL);
    const gate = (lock: string) => ({
      'static char page': 'static DEFINE_MUTEX(gate);\nstatic char page',
      '/* on open */': `${lock} msleep(2);`,
      '/* on release */': 'mutex_unlock(&gate);',
    });
    await tmux.waitFor('choice 63');

    driver.save(gate('mutex_lock(&gate);'));
    await tmux.waitFor(/gate +mutex +[\d,]+ +[1-9]/);
    tmux.press('r');
    await tmux.waitFor('choice 62');

    driver.save(gate('if (!mutex_trylock(&gate)) return -EBUSY;'));
    await tmux.waitFor('refused: EBUSY');
    tmux.press('n');
    await tmux.waitFor('choice 60');

    driver.save({ '/* on return */': 'size = 0;' });
    await tmux.waitFor(/choice 60[^]*read copied text but returned 0/);

    driver.save({ '/* on write */': 'return -EPERM;' });
    await tmux.waitFor(/mask refused: Operation not permitted[^]*mask 0b111111/);

    driver.save({ '"kfetch"': '"other"' });
    const screen = await tmux.waitFor('cannot open /dev/kfetch: No such file');
    expect(screen).not.toContain('fresh guest');
  });

  it.each([
    [
      'an oops',
      { '/* on read */': '*(volatile int *)8 = 1;' },
      /The kernel crashed[^]*Unable to handle kernel/,
    ],
    [
      'a panic',
      { '/* on read */': 'panic("on purpose");' },
      /No read has returned[^]*The kernel crashed ─.*\n│ Kernel panic.*on purpose/,
    ],
    ['an oops in init', { '/* on init */': '*(volatile int *)8 = 1;' }, /The kernel crashed/],
    ['a deadlock', { 'mutex_unlock(&page_guard);': '' }, /The driver hangs/],
    [
      'a module that cannot be removed',
      { '/* on init */': '__module_get(THIS_MODULE);' },
      /reload 1 in/,
    ],
  ])('survives %s, and goes on with a fresh guest', async (_, edits, report) => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path], TALL);
    await tmux.waitFor('choice 63');
    tmux.press('r');
    await tmux.waitFor('choice 62');
    driver.save(edits);
    await tmux.waitFor(report);
    driver.save({ 'edition one': 'edition two' });
    await tmux.waitFor(/● loaded[^]*edition two[^]*choice 62[^]*on a fresh guest/);
  });

  it('gets past what an old driver left behind', async () => {
    const driver = new DriverFolder({ '/* on init */': 'kobject_create_and_add("left", NULL);' });
    const needsName = (edition: string) => ({
      '/* on init */': 'if (!kobject_create_and_add("left", NULL)) return -EEXIST;',
      'edition one': edition,
    });
    const tmux = await openDashboard([driver.path]);
    await tmux.waitFor('edition one');
    driver.save(needsName('edition two'));
    await tmux.waitFor('insmod failed');
    driver.save(needsName('edition three'));
    await tmux.waitFor(/● loaded[^]*edition three/);
  });
});
