import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { exampleFolder } from '../../../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { toggleBinding } from '../../../../kernel/user/inventory/binding.js';
import { writeOnce } from '../../../../kernel/user/inventory/content.js';
import type { FileScan } from '../../../../kernel/user/inventory/file-scan.js';
import { scanCleanGuest, takeInventory } from '../../../../kernel/user/inventory/index.js';
import { listEntries } from '../../../../kernel/user/inventory/listing.js';
import { sleep } from '../../../../kernel/user/system-calls.js';
import { cDriverFixture } from '../../../fixtures/c-drivers/index.js';
import { buildCDriver } from '../../../support/c-driver.js';
import { linuxInstallation } from '../../../support/linux.js';

const boot = async () => bootLinux(await linuxInstallation(), DEFAULT_BOOT_OPTIONS);

let clean: FileScan;
beforeAll(async () => void (clean = await scanCleanGuest(boot)));

async function load(folder: string) {
  const guest = await boot();
  onTestFinished(() => guest.dispose());
  await guest.load(await buildCDriver(folder));
  async function inventory() {
    await guest.run(sleep(50e6));
    const { entries } = await guest.run(takeInventory(clean));
    return entries.map(({ role, path, status }) => `${role} ${path} ${status?.text ?? ''}`.trim());
  }
  return { guest, inventory, toggle: (path: string) => guest.run(toggleBinding(path)) };
}

describe('the inventory, on Linux', () => {
  it('finds files that block or crash, without reading them', async () => {
    const { inventory } = await load(cDriverFixture('awkward-files'));
    expect(await inventory()).toEqual([
      'node /dev/mailbox',
      'proc /proc/banner',
      'attribute /sys/kernel/awkward/stuck',
      'attribute /sys/kernel/awkward/trap',
      'debugfs /sys/kernel/debug/blob',
      expect.stringMatching(/^device \/sys\/devices\/virtual\/misc\/mailbox 10:\d+$/),
      'folder /sys/kernel/awkward',
    ]);
  });

  it('follows deferred devices and their link as they are bound and unbound', async () => {
    const { guest, inventory, toggle } = await load(exampleFolder('bus'));
    const link = 'device link /sys/devices/virtual/devlink/toy:battery--toy:motor';
    expect(await inventory()).toEqual([
      'attribute /sys/devices/battery/charged',
      expect.stringMatching(/^device \/sys\/devices\/battery deferred: .*not charged$/),
      expect.stringMatching(/^device \/sys\/devices\/motor deferred: .*battery not ready$/),
      `${link} dormant`,
      'driver /sys/bus/toy/drivers/battery no device',
      'driver /sys/bus/toy/drivers/motor no device',
      'bus /sys/bus/toy 2 devices, 2 drivers',
    ]);
    expect(await toggle('/sys/devices/battery')).toEqual({
      text: 'cannot bind battery to battery: the probe is deferred',
      failed: true,
    });

    await guest.run(writeOnce('/sys/devices/battery/charged', '1\n'));
    expect(await inventory()).toContain(`${link} active`);
    expect((await toggle('/sys/bus/toy/drivers/motor')).text).toBe('unbound motor from motor');
    expect(await inventory()).toEqual(
      expect.arrayContaining([`${link} available`, 'device /sys/devices/motor unbound']),
    );
    expect((await toggle('/sys/bus/toy/drivers/motor')).text).toBe('bound motor to motor');
  });

  it("counts a board's device as the module's once it is bound, and marks what that adds", async () => {
    const { guest, inventory } = await load(exampleFolder('rtc'));
    const clock = '/sys/devices/platform/soc/101000.rtc';
    expect(await inventory()).toContain(`device ${clock} bound to alarm_clock`);
    const entries = await guest.run(listEntries(clock, clean));
    const entry = (name: string) => entries.find(({ path }) => path === `${clock}/${name}`);
    expect(entry('time')?.isAdded).toBe(true);
    expect(entry('modalias')?.isAdded).toBe(false);
    expect(entry('subsystem')).toMatchObject({ target: '/sys/bus/platform', role: 'bus' });
  });

  it('says why something cannot be bound or unbound', async () => {
    const { toggle } = await load(exampleFolder('hello'));
    for (const [path, text] of [
      ['/sys/devices/platform/soc/101000.rtc', 'no driver on the platform bus takes 101000.rtc'],
      [
        '/sys/devices/platform/soc/10000100.serial',
        '10000100.serial stays bound: the dashboard needs it',
      ],
      ['/sys/devices/virtual/mem/null', 'null is on no bus, so it takes no driver'],
      ['/proc/version', 'only a device or a driver can be bound'],
    ] as const)
      expect(await toggle(path)).toEqual({ text, failed: true });
  });
});
