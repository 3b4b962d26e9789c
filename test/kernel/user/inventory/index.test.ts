import { describe, expect, it } from 'vitest';
import { bootBuiltin } from '../../../../kernel/builtin/boot.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { S_IFCHR } from '../../../../kernel/user/abi.js';
import { mknod } from '../../../../kernel/user/files.js';
import { scanCleanGuest, takeInventory } from '../../../../kernel/user/inventory/index.js';
import { isMeantAsKfetch } from '../../../../source/kfetch/device.js';
import { moduleSummary } from '../../../../source/session/module-summary.js';
import { plainText } from '../../../../source/text/line.js';
import { GREETER } from '../../../fixtures/ts-drivers/greeter.js';
import {
  bootForTest,
  buildDriver,
  loadDriver,
  smallDriver,
} from '../../../fixtures/ts-drivers/index.js';

const boot = () => bootBuiltin(DEFAULT_BOOT_OPTIONS);

describe('the inventory, on the built-in kernel', () => {
  it('is empty for a guest without a module, whatever its processes', async () => {
    const { guest } = await bootForTest();
    const inventory = await guest.run(takeInventory(await scanCleanGuest(boot)));
    expect(inventory).toEqual({ entries: [], omitted: 0 });
  });

  it('lists what a module has created', async () => {
    const { guest } = await bootForTest();
    const module = await buildDriver(GREETER);
    await guest.load(module);
    const rows = (await moduleSummary(guest, module, boot)).map(plainText);
    expect(
      rows.map((row) =>
        row
          .trim()
          .replace(/ +/g, ' ')
          .replace(/10:\d+/, '10:N'),
      ),
    ).toEqual([
      'driver is loaded, and has created:',
      'node /dev/greeter c 10:N',
      'major /dev/spare no node: mknod /dev/spare c 60 0',
      'parameter /sys/module/driver/parameters/times rw',
      'device /sys/class/misc/greeter 10:N',
    ]);
  });

  it.each([
    [[{ major: 60, minor: 4, count: 1 }], ['/dev/spare 4']],
    [[{ major: 60, minor: 0, count: 256 }], ['/dev/spare 0']],
    [[{ major: 61, minor: 4, count: 1 }], ['/dev/spare 0']],
    [
      [
        { major: 60, minor: 7, count: 1_000_000 },
        { major: 60, minor: 2, count: 1 },
      ],
      ['/dev/spare2 2', '/dev/spare7 7', '/dev/spare8 8', '/dev/spare9 9'],
    ],
  ])('offers the first few minors of %j', async (ranges, expected) => {
    const { guest } = await loadDriver(GREETER);
    const { entries } = await guest.run(takeInventory(await scanCleanGuest(boot), ranges));
    const offered = entries.filter(({ role }) => role === 'major');
    expect(offered.map(({ path, device }) => `${path} ${device.minor}`)).toEqual(expected);
  });

  it('takes a node of any name for the major that it has', async () => {
    const { guest } = await loadDriver(GREETER);
    await guest.run(mknod('/dev/mine', S_IFCHR | 0o600, 60, 3));
    const { entries } = await guest.run(takeInventory(await scanCleanGuest(boot)));
    expect(entries.filter(({ device }) => device?.major === 60)).toMatchObject([
      { path: '/dev/mine', role: 'node', device: { minor: 3 } },
    ]);
  });
});

it('tells a kfetch driver by its name or its strings, and not by the name of this program', async () => {
  expect(isMeantAsKfetch(await buildDriver(GREETER))).toBe(false);
  expect(isMeantAsKfetch(await buildDriver(smallDriver({})))).toBe(true);
  const module = (name: string, text: string) => ({
    name,
    bytes: Buffer.from(text),
    sources: new Map(),
  });
  expect(isMeantAsKfetch(module('kfetch_mod_31', ''))).toBe(true);
  expect(isMeantAsKfetch(module('hw3', '\0kfetch_read\0'))).toBe(true);
  expect(isMeantAsKfetch(module('hello', '\0/home/me/kfetch/hello.c\0'))).toBe(false);
});
