import { expect, test } from 'vitest';
import { sleep, writeFile } from '../../../../kernel/user/system-calls.js';
import { openExample } from './open-example.js';

const MILLISECOND = 1e6;

/** The examples that live in sysfs. */
export function deviceModelSuite(linux) {
  test('kobjects releases each book, when it is removed or the module is', async () => {
    const it = await openExample(linux(), 'kobjects');
    const onShelf = (script) => it.sh(`cd /sys/kernel/shelf; ${script}`);
    expect(await onShelf('echo dune > add; echo 412 > books/dune/pages; cat books/*/pages')).toBe(
      '412\n0\n',
    );
    expect(await onShelf('echo dune > add')).toContain('File exists');
    expect(await onShelf('echo ../up > add')).toContain('Invalid argument');
    expect(await onShelf('echo many > books/dune/pages')).toContain('Invalid argument');
    expect(it.logged()).toEqual([]);
    expect(await onShelf('echo dune > remove; ls books')).toBe('emma\n');
    expect(await onShelf('echo dune > remove')).toContain('No such file');
    expect(it.logged()).toEqual(['kobjects: released dune, 412 pages']);
    await it.expectCleanUnload();
    expect(it.logged().slice(1)).toEqual(['kobjects: released emma, 0 pages']);
  });

  test('platform keeps a state for each device, for as long as it is bound', async () => {
    const it = await openExample(linux(), 'platform');
    const inDriver = (script) => it.sh(`cd /sys/bus/platform/drivers/lamp; ${script}`);
    expect(
      await inDriver('echo 70 > lamp.0/brightness; cat lamp.*/brightness lamp.1/registers probes'),
    ).toBe('70\n0\n[mem 0x04001000-0x04001fff]\n2\n');
    expect(await inDriver('echo 101 > lamp.0/brightness')).toContain('out of range');
    const claims = async () => (await it.sh('cat /proc/iomem')).match(/: lamp$/gm);
    expect(await claims()).toHaveLength(2);

    await inDriver('echo lamp.0 > unbind');
    expect(await it.sh('ls /sys/devices/platform/lamp.0')).not.toContain('brightness');
    expect(await claims()).toHaveLength(1);
    expect(await inDriver('echo lamp.0 > bind; cat lamp.0/brightness probes')).toBe('0\n3\n');
    await it.expectCleanUnload();
  });

  test('rtc sleeps until its interrupt, and a killed sleeper leaves no alarm', async () => {
    const it = await openExample(linux(), 'rtc');
    const { guest } = it;
    const clock = '/sys/bus/platform/devices/101000.rtc';
    const secondsOnClock = async () => Date.parse((await it.sh(`cat ${clock}/time`)).trim()) / 1000;
    const before = { guest: guest.now(), clock: await secondsOnClock() };
    await guest.run(writeFile(`${clock}/sleep_ms`, '3000'));
    expect((guest.now() - before.guest) / MILLISECOND).toSatisfy((ms) => ms >= 3000 && ms < 3500);
    expect((await secondsOnClock()) - before.clock).toBeOneOf([3, 4]);
    await guest.run(writeFile(`${clock}/sleep_ms`, '0'));

    const sleeper = guest.start(writeFile(`${clock}/sleep_ms`, '500'));
    const killed = expect(sleeper.result).rejects.toThrow();
    await guest.run(sleep(200 * MILLISECOND));
    sleeper.kill();
    await guest.run(sleep(1000 * MILLISECOND));
    await killed;

    expect(await it.sh(`cat ${clock}/alarms`)).toBe('2\n');
    const counts = /:((?: +\d+){4}) .*alarm_clock/.exec(await it.sh('cat /proc/interrupts'))[1];
    expect(counts.match(/\d+/g).reduce((sum, count) => sum + Number(count), 0)).toBe(2);
    expect(guest.locks().map(({ name }) => name)).toEqual([
      'clock->time_lock',
      'clock->alarm_lock',
    ]);
    await it.expectCleanUnload();
  });

  test('bus binds the motor after the battery, and unbinds it before', async () => {
    const it = await openExample(linux(), 'bus');
    const deferred = () => it.sh('cat /sys/kernel/debug/devices_deferred');
    const link = () => it.sh('cat /sys/class/devlink/toy:battery--toy:motor/status');
    expect(await deferred()).toMatch(
      /^battery\t.*not charged\nmotor\t.*supplier battery not ready/,
    );
    expect(await link()).toBe('dormant\n');
    expect(it.logged()).toEqual([]);

    await it.sh('echo 1 > /sys/bus/toy/devices/battery/charged');
    expect([await deferred(), await link()]).toEqual(['', 'active\n']);
    await it.sh('echo battery > /sys/bus/toy/drivers/battery/unbind');
    expect(await link()).toBe('dormant\n');
    expect(it.logged().map((line) => /\w+: \w+/.exec(line)[0])).toEqual([
      'battery: bound',
      'motor: bound',
      'battery: sync_state',
      'motor: unbound',
      'battery: unbound',
    ]);

    await it.sh('echo battery > /sys/bus/toy/drivers/battery/bind; sleep 0.1');
    expect(await link()).toBe('active\n');
    await it.expectCleanUnload();
  });

  test('bus unloads while both devices are deferred', async () => {
    await (await openExample(linux(), 'bus')).expectCleanUnload();
  });
}
