import { describe, expect, it } from 'vitest';
import * as sys from '../../../kernel/user/system-calls.js';
import { outcome, sh, type Subject, useGuest } from './subject.js';

export function describeModules(subject: Subject): void {
  describe('a module', () => {
    const bench = useGuest(subject, 'probe', { load: false });
    const load = (...parameters: string[]) => bench.guest.load({ ...bench.module, parameters });

    it('takes parameters, shows them in /sys, and lets one be changed', async () => {
      await load('count=0x1f', 'loud', 'label=a b', 'unknown=1');
      const folder = '/sys/module/probe/parameters';
      expect(
        await sh(
          bench.guest,
          `ls ${folder}; cat ${folder}/count ${folder}/loud ${folder}/label /dev/probe`,
        ),
      ).toBe(
        'count\nlabel\nloud\n31\nY\na b\n31|   31|31   |00031|+31|31|0x1f|1F|37|A|   a b|a |%\n',
      );
      expect(await sh(bench.guest, `echo -010 > ${folder}/count; cat /dev/probe7`)).toBe(
        '-8|   -8|-8   |-0008|-8|4294967288|0xfffffff8|FFFFFFF8|37777777770|A|   a b|a |%\n',
      );
      expect(await bench.guest.run(outcome(sys.writeFile(`${folder}/count`, 'x')))).toBe('EINVAL');
      expect(await bench.guest.run(outcome(sys.writeFile(`${folder}/loud`, '0')))).toBe('EACCES');
      expect(await sh(bench.guest, 'dmesg')).toContain(
        "probe: unknown parameter 'unknown' ignored",
      );
    });

    it.each([
      ['count=ten', 'EINVAL'],
      ['count', 'EINVAL'],
      ['count=2147483648', 'ERANGE'],
      ['loud=maybe', 'EINVAL'],
      ['result=-19', 'ENODEV'],
    ])('fails to load with %s, and loads afterwards', async (parameter, errno) => {
      await expect(load(parameter)).rejects.toThrow(errno);
      expect(await sh(bench.guest, 'cat /proc/modules')).toBe('');
      await load();
    });

    it('registers by register_chrdev and by misc_register, and undoes both', async () => {
      const { guest } = bench;
      await load();
      expect(await sh(guest, 'ls -l /dev/probe /dev/probe7')).toMatch(
        /^crw-rw-rw- +10, +\d+ \/dev\/probe\ncrw------- +\d+, +7 \/dev\/probe7\n$/,
      );
      expect(await sh(guest, 'dmesg')).toContain('probe: again -16 -17\n');
      expect(await sh(guest, 'cat /proc/misc')).toMatch(/^ *\d+ probe$/m);
      const uses = (path: string) => sh(guest, `cat /sys/module/probe/refcnt < ${path}`);
      expect([await uses('/dev/probe'), await uses('/dev/probe7')]).toEqual(['1\n', '2\n']);
      await guest.unload('probe');
      expect(await sh(guest, 'ls /dev /sys/class; cat /proc/misc /proc/devices')).not.toContain(
        'probe',
      );
    });

    it('has defaults for the operations that it leaves out', async () => {
      await load();
      const errors = await bench.guest.run(
        sys.withFile('/dev/probe', 2, function* (fd) {
          return [
            yield* outcome(sys.write(fd, 'x')),
            yield* outcome(sys.systemCall('lseek', [fd, 0, 0])),
            yield* outcome(sys.open('/dev/unconnected')),
          ];
        }),
      );
      expect(errors).toEqual(['EINVAL', 'ESPIPE', 'ENXIO']);
    });

    it('can be loaded from a file, but other bytes cannot', async () => {
      const { guest, module } = bench;
      await load();
      await guest.run(sys.writeFile('/probe.ko', module.bytes));
      await guest.run(sys.writeFile('/text.ko', '{"name":"text","files":[]}'.padEnd(200)));
      expect(
        await sh(guest, 'rmmod probe; insmod probe.ko count=3; lsmod; insmod text.ko'),
      ).toMatch(
        /^Module +Size +Used by\nprobe +\d+ {2}0\ninsmod: can't insert 'text.ko': Exec format error\n$/,
      );
    });
  });
}
