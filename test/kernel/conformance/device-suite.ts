import { describe, expect, it } from 'vitest';
import type { Argument, Program } from '../../../kernel/guest/program.js';
import { O_RDONLY, O_RDWR, O_WRONLY } from '../../../kernel/user/abi.js';
import { listFolder } from '../../../kernel/user/files.js';
import { rmmod } from '../../../kernel/user/modules.js';
import * as sys from '../../../kernel/user/system-calls.js';
import { kfetch } from '../../../source/kfetch/client.js';
import { KFETCH_PATH } from '../../../source/kfetch/device.js';
import { expectedBlock, type Facts, withoutCounts } from './kfetch-block.js';
import { outcome, sh, type Subject, useGuest } from './subject.js';

const int = (value: number) => new Uint8Array(Int32Array.of(value).buffer);
const UNMAPPED = 0x5000;
const IN_KERNEL = -0x8000_0000n;

function* call(name: 'read' | 'write' | 'lseek', ...args: Argument[]) {
  const result = yield* outcome(sys.systemCall(name, args));
  return typeof result === 'object' ? result.value : result;
}

export function describeDevice(subject: Subject): void {
  describe('/dev/kfetch', () => {
    const bench = useGuest(subject, 'kfetch');
    const block = (mask: number, facts: Partial<Facts> = {}) =>
      expectedBlock(mask, { release: bench.guest.release, ...facts });
    const fetch = async (mask?: number) =>
      withoutCounts((await bench.guest.run(kfetch(mask))).text);
    const withDevice = <Result>(use: (fd: number) => Program<Result>, flags = O_RDWR) =>
      bench.guest.run(sys.withFile(KFETCH_PATH, flags, use));
    const numbersOf = async (mask: number) =>
      /\[0m(\d+)(?: MB \/ (\d+) MB)?\n/
        .exec((await bench.guest.run(kfetch(mask))).text)!
        .slice(1)
        .map(Number);

    it('shows everything after loading, and the right bytes for all 64 masks', async () => {
      expect(await fetch()).toBe(block(63));
      for (let mask = 0; mask < 64; mask++) expect(await fetch(mask)).toBe(block(mask));
    });

    it('keeps a mask after its descriptor and process are gone, but not over a reload', async () => {
      await withDevice((fd) => sys.write(fd, int(5)), O_WRONLY);
      expect(await fetch()).toBe(block(5));
      await bench.guest.unload(bench.module.name);
      await bench.guest.load(bench.module);
      expect(await fetch()).toBe(block(63));
    });

    it.each([1, 7, 100])('gives one block in reads of %i bytes, and then its end', async (size) => {
      const chunks = await withDevice(function* (fd) {
        const chunks = [yield* sys.read(fd, size)];
        yield* kfetch(1);
        while (chunks.at(-1)!.length > 0) chunks.push(yield* sys.read(fd, size));
        return [...chunks, yield* sys.read(fd, size)];
      });
      expect(withoutCounts(Buffer.concat(chunks))).toBe(block(63));
      expect(new Set(chunks.slice(0, -3).map(({ length }) => length))).toEqual(new Set([size]));
      expect(chunks.slice(-2).map(({ length }) => length)).toEqual([0, 0]);
    });

    it('writes nothing past the length of a read', async () => {
      const { output } = await withDevice((fd) =>
        sys.callForOutput('read', [fd, { outputLength: 8 }, 3]),
      );
      expect(String(output)).toBe('   \0\0\0\0\0');
    });

    it('starts a new block after a write or a seek', async () => {
      const results = await withDevice(function* (fd) {
        yield* sys.read(fd, 1023);
        yield* sys.write(fd, int(2));
        const afterWrite = String(yield* sys.read(fd, 1023));
        const seeks = [];
        for (const [offset, whence] of [
          [0, 1],
          [0, 2],
          [-1, 0],
          [0, 9],
          [0, 0],
        ] as const) {
          seeks.push(yield* call('lseek', fd, offset, whence));
        }
        return [afterWrite, seeks, String(yield* sys.read(fd, 1023))];
      });
      expect(results).toEqual([
        block(2),
        [block(2).length, 'EINVAL', 'EINVAL', 'EINVAL', 0],
        block(2),
      ]);
    });

    it.each<[string, Argument, number, string]>([
      ['no bytes', int(1), 0, 'EINVAL'],
      ['3 bytes', int(1), 3, 'EINVAL'],
      ['8 bytes', new Uint8Array(8), 8, 'EINVAL'],
      ['a negative length', int(1), -1, 'EFAULT'],
      ['mask 64', int(64), 4, 'EINVAL'],
      ['mask -1', int(-1), 4, 'EINVAL'],
      ['a null pointer', 0, 4, 'EFAULT'],
      ['an unmapped pointer', UNMAPPED, 4, 'EFAULT'],
      ['a kernel pointer', IN_KERNEL, 4, 'EFAULT'],
    ])('refuses a write of %s, and keeps its mask', async (_, from, length, errno) => {
      expect(await withDevice((fd) => call('write', fd, from, length))).toBe(errno);
      expect(await fetch()).toBe(block(63));
    });

    it('refuses a read into a bad pointer, and keeps its position', async () => {
      const results = await withDevice(function* (fd) {
        const errors = [];
        for (const to of [0, UNMAPPED, IN_KERNEL]) errors.push(yield* call('read', fd, to, 64));
        return [errors, yield* call('read', fd, 0, 0), withoutCounts(yield* sys.read(fd, 1023))];
      });
      expect(results).toEqual([['EFAULT', 'EFAULT', 'EFAULT'], 0, block(63)]);
    });

    it('heeds the mode that it was opened in', async () => {
      expect(await withDevice((fd) => outcome(sys.write(fd, int(1))), O_RDONLY)).toBe('EBADF');
      expect(await withDevice((fd) => outcome(sys.read(fd, 1)), O_WRONLY)).toBe('EBADF');
    });

    it('cannot be removed while any copy of a descriptor is open', async () => {
      const { guest, module } = bench;
      const results = await guest.run(
        (function* () {
          const fd = yield* sys.open(KFETCH_PATH);
          const copy = yield* sys.dup(fd);
          yield* sys.close(fd);
          const uses = String(yield* sys.readFile(`/sys/module/${module.name}/refcnt`));
          const whileOpen = yield* outcome(rmmod(module.name));
          yield* sys.close(copy);
          yield* rmmod(module.name);
          return [
            uses,
            whileOpen,
            yield* outcome(sys.open(KFETCH_PATH)),
            yield* outcome(rmmod(module.name)),
          ];
        })(),
      );
      expect(results).toEqual(['2\n', 'EAGAIN', 'ENOENT', 'ENOENT']);
    });

    it('is closed for a process that is killed', async () => {
      const { guest, module } = bench;
      const job = guest.start(sys.withFile(KFETCH_PATH, O_RDWR, () => sys.sleep(1e12)));
      await guest.run(sys.sleep(50e6));
      await expect(guest.unload(module.name)).rejects.toThrow('in use');
      job.kill();
      await guest.run(sys.sleep(50e6));
      await expect(job.result).rejects.toMatchObject({ reason: 'killed' });
      await guest.unload(module.name);
    });

    it('appears in /dev, /proc and /sys, and leaves no trace', async () => {
      const { guest, module } = bench;
      const look = 'ls -l /dev/kfetch; cat /sys/class/kfetch/kfetch/dev /proc/devices';
      expect(await sh(guest, look)).toMatch(
        /^crw------- +(\d+), {3}0 \/dev\/kfetch\n\1:0\n[^]*\n\1 kfetch\n/,
      );
      await expect(guest.load(module)).rejects.toThrow('EEXIST');
      await guest.unload(module.name);
      expect(
        await sh(guest, 'ls /dev /sys/class /sys/module; cat /proc/devices /proc/modules'),
      ).not.toContain('kfetch');
    });

    it('counts an offline CPU, and the same one online again', async () => {
      const cpu = '/sys/devices/system/cpu';
      expect(
        await sh(
          bench.guest,
          `echo 0 > ${cpu}/cpu2/online; cat ${cpu}/online ${cpu}/offline ${cpu}/cpu2/online`,
        ),
      ).toBe('0-1,3\n2\n0\n');
      expect(await fetch(2)).toBe(block(2, { cpus: '3 / 4' }));
      expect(bench.guest.cpuTimes().map(({ online }) => online)).toEqual([true, true, false, true]);
      expect(await sh(bench.guest, `echo 1 > ${cpu}/cpu2/online; cat ${cpu}/online`)).toBe('0-3\n');
      expect(await fetch(2)).toBe(block(2));
    });

    it('follows the hostname, up to the longest, and the time', async () => {
      for (const hostname of ['é%s', 'h'.repeat(64)]) {
        await bench.guest.run(sys.sethostname(hostname));
        expect(await fetch()).toBe(block(63, { hostname }));
      }
      await bench.guest.run(sys.sleep(125e9), { timeout: Infinity });
      expect(await fetch(16)).toBe(block(16, { hostname: 'h'.repeat(64), minutes: 2 }));
    });

    it('shows the memory of /proc/meminfo, which a file takes from', async () => {
      const [free, total] = await numbersOf(8);
      const [, totalKb, freeKb] = /MemTotal: +(\d+) kB\nMemFree: +(\d+) kB/.exec(
        await sh(bench.guest, 'cat /proc/meminfo'),
      )!;
      expect(total).toBe(Math.floor(Number(totalKb) / 1024));
      expect(Math.abs(free! - Number(freeKb) / 1024)).toBeLessThan(3);
      await bench.guest.run(sys.writeFile('/tmp/big', new Uint8Array(16 << 20)));
      // Linux counts the pages that wait in each CPU's own list as taken, and fills it by up to 8 MB.
      expect(Math.abs(free! - 16 - (await numbersOf(8))[0]!)).toBeLessThan(10);
    });

    it('counts the processes of /proc', async () => {
      for (let index = 0; index < 5; index++) bench.guest.start(sys.sleep(1e12));
      await bench.guest.run(sys.sleep(50e6));
      const pids = (await bench.guest.run(listFolder('/proc'))).filter((name) =>
        /^\d+$/.test(name),
      );
      expect(pids.length).toBeGreaterThanOrEqual(8);
      expect((await numbersOf(32))[0]).toBe(pids.length);
    });

    it('gives whole blocks to concurrent clients, who meet at its lock', async () => {
      const masks = [1, 6, 17, 63];
      function* client(mask: number) {
        const blocks = [];
        for (let round = 0; round < 50; round++)
          blocks.push(withoutCounts((yield* kfetch(mask)).text));
        return blocks;
      }
      const blocks = await Promise.all(masks.map((mask) => bench.guest.run(client(mask))));
      expect(new Set(blocks.flat())).toEqual(new Set(masks.map((mask) => block(mask))));
      const [lock, ...others] = bench.guest.locks();
      expect(others).toEqual([]);
      expect(lock).toMatchObject({
        name: 'kfetch_lock',
        kind: 'mutex',
        taken: 400,
        holders: [],
        waiters: [],
      });
      expect(lock!.contended).toBeGreaterThan(0);
      expect(lock!.sites.map((site) => [site.function, site.taken]).sort()).toEqual([
        ['kfetch_read', 200],
        ['kfetch_write', 200],
      ]);
      for (const { at } of lock!.sites) expect(at?.text).toContain('mutex_lock_interruptible');
    });
  });
}
