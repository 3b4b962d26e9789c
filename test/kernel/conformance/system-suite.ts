import { describe, expect, it } from 'vitest';
import type { Program } from '../../../kernel/guest/program.js';
import * as abi from '../../../kernel/user/abi.js';
import { stat } from '../../../kernel/user/files.js';
import * as sys from '../../../kernel/user/system-calls.js';
import { outcome, sh, type Subject, useGuest } from './subject.js';

const CPU = '/sys/devices/system/cpu';

export function describeSystem(subject: Subject): void {
  describe('the system', () => {
    const bench = useGuest(subject);
    const run = <Result>(program: () => Program<Result>) => bench.guest.run(program());

    it('fails system calls with the same errno values', async () => {
      const failures: [Program<unknown>, string][] = [
        [sys.open(''), 'ENOENT'],
        [sys.open('/no/file', abi.O_CREAT), 'ENOENT'],
        [sys.open('/dev/null/x'), 'ENOTDIR'],
        [sys.open('/dev/null/'), 'ENOTDIR'],
        [sys.open('/dev/null', abi.O_DIRECTORY), 'ENOTDIR'],
        [sys.open('/tmp', abi.O_RDWR), 'EISDIR'],
        [sys.open(`/${'n'.repeat(256)}`), 'ENAMETOOLONG'],
        [sys.open('/'.repeat(5000)), 'ENAMETOOLONG'],
        [sys.systemCall('openat', [abi.AT_FDCWD, 0, 0]), 'EFAULT'],
        [sys.readFile('/tmp'), 'EISDIR'],
        [sys.read(99, 1), 'EBADF'],
        [sys.close(-1), 'EBADF'],
        [sys.dup(0, 1 << 20), 'EBADF'],
        [sys.mkdir('/tmp'), 'EEXIST'],
        [sys.unlink('/tmp'), 'EISDIR'],
        [sys.unlink('/nothing'), 'ENOENT'],
        [sys.wait(), 'ECHILD'],
        [sys.kill(30_000), 'ESRCH'],
        [sys.kill(1, 65), 'EINVAL'],
        [sys.sethostname('h'.repeat(65)), 'EINVAL'],
        [sys.systemCall('uname', [8]), 'EFAULT'],
        [sys.sleep(-1e9), 'EINVAL'],
        [sys.execve('/tmp', ['x']), 'EACCES'],
        [sys.writeFile(`${CPU}/cpu1/online`, 'x'), 'EINVAL'],
      ];
      const seen = await run(function* () {
        const seen = [];
        for (const [program] of failures) seen.push(yield* outcome(program));
        return [...seen, (yield { number: 999, args: [] }).value];
      });
      expect(seen).toEqual([...failures.map(([, errno]) => errno), -38]);
    });

    it.each([
      ['echo a > /tmp/f; echo b >> /tmp/f; cat /tmp/../tmp/./f - < /tmp/f', 'a\nb\na\nb\n'],
      ['echo long > /f; echo s > f; ls -l f', '-rw-r--r--         2 f\n'],
      [
        'hostname; hostname other; cat /proc/sys/kernel/hostname; uname -m',
        'my-riscv-vm\nother\nriscv64\n',
      ],
      [
        'ls -l /dev/null /dev/zero',
        'crw-rw-rw-    1,   3 /dev/null\ncrw-rw-rw-    1,   5 /dev/zero\n',
      ],
      [`cat ${CPU}/present ${CPU}/possible ${CPU}/offline`, '0-3\n0-3\n\n'],
      ['dmesg -c > /dev/null; dmesg', ''],
    ])('runs %s', async (script, output) => {
      expect(await sh(bench.guest, script)).toBe(output);
    });

    it('keeps a removed file while it is open, with zeros in its hole', async () => {
      const results = await run(function* () {
        const fd = yield* sys.open('/tmp/f', abi.O_RDWR | abi.O_CREAT);
        yield* sys.systemCall('lseek', [fd, 5000, 0]);
        yield* sys.write(fd, 'end');
        const { size } = yield* stat('/tmp/f');
        yield* sys.unlink('/tmp/f');
        yield* sys.systemCall('lseek', [fd, -5, 2]);
        return [size, String(yield* sys.read(fd, 100)), yield* outcome(stat('/tmp/f'))];
      });
      expect(results).toEqual([5003, '\0\0end', 'ENOENT']);
    });

    it('carries more through a pipe than it holds, and kills a writer that nobody reads', async () => {
      const results = await run(function* () {
        const { readEnd, writeEnd } = yield* sys.pipe();
        const writer = yield* sys.fork(sys.writeAll(writeEnd, new Uint8Array(200_000)));
        let total = 0;
        while (total < 200_000) total += (yield* sys.read(readEnd, 30_000)).length;
        const { status } = yield* sys.wait(writer);
        yield* sys.close(readEnd);
        return [
          total,
          status,
          (yield* sys.wait(yield* sys.fork(sys.writeAll(writeEnd, 'x')))).signal,
        ];
      });
      expect(results).toEqual([200_000, 0, abi.SIGPIPE]);
    });

    it("reports a child's status or signal, and nothing while it runs", async () => {
      function* exiting() {
        yield* sys.getpid();
        return 263;
      }
      const results = await run(function* () {
        const sleeper = yield* sys.fork(sys.sleep(1e12));
        const { status } = yield* sys.wait(yield* sys.fork(exiting()));
        const { pid } = yield* sys.wait(sleeper, abi.WNOHANG);
        yield* sys.kill(sleeper, 15);
        return [status, pid, (yield* sys.wait()).signal];
      });
      expect(results).toEqual([7, 0, 15]);
    });

    it('wakes sleepers on time while all CPUs but one go offline, and keeps that one', async () => {
      const { guest } = bench;
      const start = guest.now();
      const sleepers = [1, 2, 3, 4].map(() => guest.run(sys.sleep(3e9)));
      const offline = (cpu: number) =>
        guest.run(outcome(sys.writeFile(`${CPU}/cpu${cpu}/online`, '0')));
      for (const cpu of [1, 2, 3]) expect(await offline(cpu)).toBeUndefined();
      expect(await offline(0)).toBe('EBUSY');
      await Promise.all(sleepers);
      expect((guest.now() - start) / 1e9).toBeCloseTo(3, 0);
      expect(await sh(guest, 'cat /proc/uptime')).toMatch(/^3\.\d\d \d+\.\d\d\n$/);
    });
  });
}
