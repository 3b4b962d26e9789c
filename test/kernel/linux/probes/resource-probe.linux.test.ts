import { expect, onTestFinished, test } from 'vitest';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { cDriverFixture } from '../../../fixtures/c-drivers/index.js';
import { buildCDriver } from '../../../support/c-driver.js';
import { linuxInstallation } from '../../../support/linux.js';

const module = await buildCDriver(cDriverFixture('device-model-leaks'));

async function leaksWith(...parameters: string[]) {
  const guest = await bootLinux(await linuxInstallation(), DEFAULT_BOOT_OPTIONS);
  onTestFinished(() => guest.dispose());
  await guest.load({ ...module, parameters });
  await guest.unload(module.name);
  const leaks = await guest.leaks();
  return leaks.map(({ site, description }) => [/\w+(?=\()/.exec(site.at.text)[0], description]);
}

test('names what is left in the device model, by the line that made it', async () => {
  expect(await leaksWith()).toEqual([
    ['alloc_percpu', '8 bytes'],
    ['kset_create_and_add', 'kset set'],
    ['kobject_init_and_add', 'sysfs folder folder1'],
    ['sysfs_create_file', 'note in sysfs folder folder1'],
    ['sysfs_create_file', 'note in sysfs folder kernel'],
    ['sysfs_create_group', 'attribute group in sysfs folder kernel'],
    ['debugfs_create_dir', 'diary in debugfs'],
    ['platform_device_register_simple', 'platform device simple'],
    ['platform_device_add', 'platform device in-steps'],
    ['bus_register', 'bus tram'],
    ['driver_register', 'driver conductor'],
    ['request_mem_region', 'address range "clock"'],
    ['ioremap', 'mapping of 0x101000'],
  ]);
});

test('misses no way to give it back, such as a file that goes with its folder', async () => {
  expect(await leaksWith('tidy')).toEqual([]);
});
