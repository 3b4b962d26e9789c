import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { DriverFolder, type Edits } from '../../support/driver-folder.js';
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
    expect(mended).not.toMatch(/failed/);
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
    expect(screen).not.toContain('rolled back');
  });

  it('survives one fault after another, and keeps the mask and the readers', async () => {
    const driver = new DriverFolder();
    const tmux = await openDashboard([driver.path]);
    await tmux.waitFor('choice 63');
    tmux.press('r', '+');
    await tmux.waitFor('choice 62');
    const onRead = (code: string) => ({ '/* on read */': code });
    /** The first reads pass, so the fault comes from a reader in the background. */
    const later = (code: string) => onRead(`{ static int reads; if (++reads > 9) { ${code} } }`);
    const faults: [Edits, RegExp][] = [
      [later('*(volatile int *)8 = 1;'), /crashed ─[^]*NULL pointer[^]*c:41 in facts_read/],
      [onRead('panic("on purpose");'), /Kernel panic: on purpose[^]*c:41 in facts_read/],
      [{ 'mutex_unlock(&page_guard);': '' }, /deadlocked ─[^]*c:40 took page_guard/],
      [later('local_irq_disable(); for (;;);'), /hung ─[^]*runs in the driver[^]*c:41 in/],
      [later('for (;;) msleep(100);'), /hung ─[^]*waits in msleep[^]*c:41 in/],
      [{ '/* on init */': 'for (;;) msleep(100);' }, /hung ─[^]*in facts_init/],
    ];
    for (const [edits, report] of faults) {
      driver.save(edits);
      expect(await tmux.waitFor(report)).toContain('rolled back');
    }
    driver.save({ 'pr_info("sysfacts: goodbye\\n");': 'for (;;) msleep(100);' });
    await tmux.waitFor(/● loaded[^]*choice 62/);
    driver.save({ 'edition one': 'edition two' });
    const screen = await tmux.waitFor(/● loaded[^]*edition two[^]*old driver hung[^]*facts_exit/);
    expect(screen).toMatch(/choice 62[^]*5 readers|5 readers[^]*choice 62/);
  });

  it('gets past what an old driver left behind', async () => {
    const onInit = (code: string, edition: string) => ({
      '/* on init */': code,
      'edition one': edition,
    });
    const folder = 'if (!kobject_create_and_add("left", NULL)) return -EEXIST;';
    const link = 'if (sysfs_create_link(kernel_kobj, kernel_kobj, "left")) return -EEXIST;';
    const driver = new DriverFolder(onInit(folder, 'edition one'));
    const tmux = await openDashboard([driver.path], TALL);
    await tmux.waitFor('edition one');
    driver.save(onInit(folder + link, 'edition two'));
    await tmux.waitFor(/● loaded[^]*edition two[^]*leaked node: sysfs folder left, taken at/);

    // No probe follows a link, so only the failure of insmod shows it.
    driver.save(onInit(link, 'edition three'));
    await tmux.waitFor(/● loaded[^]*edition three/);
    driver.save(onInit(`${link} __module_get(THIS_MODULE);`, 'edition four'));
    await tmux.waitFor(/● loaded[^]*edition four[^]*try insmod once more/);
    driver.save({});
    await tmux.waitFor(/● loaded[^]*edition one[^]*module is in use/);
  });
});
