import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { startKernel } from '../../kernel/linux/boot/loader.js';
import { revisionOf } from '../../kernel/observe/board-revision.js';
import { Register } from '../../machine/isa/formats.js';
import { Machine } from '../../machine/machine.js';
import { loadDriver, smallDriver } from '../fixtures/ts-drivers/index.js';

/** The device tree that Linux is started with, for an Image that holds only a header and some text. */
function treeFor(options, textInImage = '') {
  const image = Buffer.concat([Buffer.alloc(56), Buffer.from(`RSC\x05\0\0\0\0${textInImage}`)]);
  image.writeUInt32LE(2 << 20, 8);
  const machine = new Machine({ harts: 4, memoryMegabytes: 1024 });
  const files = { image, initramfs: new Uint8Array(8), commandLine: 'console=ttyS0' };
  startKernel(machine, files, revisionOf(options));
  const read = (length) =>
    Buffer.from(machine.memory.read(machine.harts[0].x(Register.a1), length));
  return read(read(8).readUInt32BE(4));
}

const WITHOUT_FALLBACK = 'riscv_isa_fallback\0';

test.each(['', WITHOUT_FALLBACK])(
  'the first board keeps its device tree, byte for byte (%#)',
  (text) => {
    expect(
      createHash('sha256')
        .update(treeFor({ board: 1 }, text))
        .digest('hex'),
    ).toBe('8d65d7ac582c5e2a7bb51a0acdeb506531201c2a679b6c77261b0468ed52d0b9');
  },
);

test.each(['riscv,isa-base', 'riscv,isa-extensions'])(
  'only a kernel that needs %s gets it',
  (name) => {
    expect(treeFor({}).includes(name)).toBe(false);
    expect(treeFor({}, WITHOUT_FALLBACK).includes(name)).toBe(true);
  },
);

test.each([
  [{}, '2026-01-15T09:41:00.000Z 4294892296 120'],
  [{ board: 1 }, '1970-01-01T00:00:00.000Z 0 0'],
])(
  'a driver that loads on the built-in kernel with %o sees its clocks and ISA',
  async (options, seen) => {
    const top = `const isa = { value: '' };
    await k.of_property_read_string(await k.of_get_cpu_node(0), 'riscv,isa', isa);
    const jiffies = await k.get_jiffies_64();
    const atBoot = jiffies - Math.floor(((await k.ktime_get_ns()) * k.HZ) / 1e9);
    await k.pr_debug('%ld %ld %d', await k.ktime_get_real_seconds(), atBoot, isa.value.length);`;
    const { log } = await loadDriver(smallDriver({ top }), options);
    expect(log[0].replace(/^\d+/, (seconds) => new Date(seconds * 1000).toISOString())).toBe(seen);
  },
);
