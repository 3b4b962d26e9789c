import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import type { ModuleImage } from '../../../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../../../kernel/guest/index.js';
import { runTool } from '../../../../kernel/host/run-tool.js';
import { bootLinux } from '../../../../kernel/linux/boot/index.js';
import { ElfFile } from '../../../../kernel/linux/elf/elf-file.js';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';
import { openCDriver } from '../../../../kernel/toolchain/kbuild/index.js';
import { kfetch } from '../../../../source/kfetch/client.js';
import { cDriverFixture, driverFolder } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';
import {
  expectAnswersOrRefusal,
  expectRefusalWhenCut,
  expectSameLoadWithDamagedDwarf,
} from './damage.js';

const linux = await linuxInstallation();
const LOCK_TYPES = ['mutex', 'spinlock', 'raw_spinlock', 'semaphore', 'rw_semaphore'];

async function build(folder: string): Promise<ModuleImage> {
  const project = await openCDriver(folder, linux);
  const { module, diagnostics } = await project.build().finally(() => project.dispose());
  expect(diagnostics).toEqual([]);
  return module!;
}

async function binutil(name: string, bytes: Uint8Array, ...args: string[]): Promise<string> {
  const cwd = driverFolder({ 'module.ko': bytes });
  const { crossCompile, env } = linux.toolchain;
  const { stdout, stderr } = await runTool(crossCompile + name, args, { cwd, env });
  expect(stderr).toBe('');
  return stdout;
}

function variablesOf(file: ModuleFile): Set<string | undefined> {
  const data = file.sections.filter(({ name }) => /^\.s?(data|bss)$/.test(name));
  const places = data.flatMap(({ index, size }) =>
    Array.from({ length: Math.min(size, 4096) }, (_, i) => ({
      section: index,
      offset: i,
    })),
  );
  return new Set(places.map((place) => file.variableAt(place, LOCK_TYPES)));
}

describe.each([
  ['DWARF 5', '-gdwarf-5'],
  ['DWARF 4', '-gdwarf-4'],
  ['compressed sections', '-gz=zlib\nLDFLAGS_MODULE += --compress-debug-sections=zlib'],
  ['sections compressed the old way', '-g\nLDFLAGS_MODULE += --compress-debug-sections=zlib-gnu'],
])('%s', (_, flags) => {
  let built: Promise<ModuleImage> | undefined;
  const load = async () => {
    const folder = driverFolder(cDriverFixture('misc-locks'));
    writeFileSync(path.join(folder, 'Kbuild'), `obj-m := sysinfo_dev.o\nccflags-y := ${flags}\n`);
    const image = await (built ??= build(folder));
    return { image, file: new ModuleFile(image.bytes) };
  };

  test("traces a lock inlined from a header to the driver's line", async () => {
    const { image, file } = await load();
    const call = file.externalCalls.find(({ symbol }) => symbol === '_raw_spin_lock')!;
    const frames = file.framesAt(call.at).map((frame) => ({
      function: frame.function,
      text: image.sources.get(frame.file)?.text.split('\n')[frame.line - 1],
    }));
    expect(frames).toEqual([
      { function: 'spin_lock', text: undefined },
      { function: 'count_read', text: '\tspin_lock(&slots[2].guard);' },
      { function: 'sysinfo_read', text: '\tcount_read();' },
    ]);
    expect(file.symbolAt(call.at)).toMatchObject({ name: 'sysinfo_read' });
  });

  test('agrees with addr2line on the frames of every call', async () => {
    const { image, file } = await load();
    for (const { index, name } of file.sections.filter((it) => it.executable && it.size > 1)) {
      const places = file.externalCalls.flatMap(({ at }) => (at.section === index ? at : []));
      if (places.length === 0) continue;
      const addresses = places.map(({ offset }) => offset.toString(16));
      const flags = ['-fi', '-j', name, '-e', 'module.ko', ...addresses];
      const lines = (await binutil('addr2line', image.bytes, ...flags)).trim().split('\n');
      const ours = places.flatMap((place) => file.framesAt(place));
      expect(ours.flatMap((it) => [it.function, `${it.file}:${it.line}`])).toEqual(
        lines.map((line) => path.normalize(line.replace(/ \(discriminator \d+\)/, ''))),
      );
    }
  });

  test('loads the same when its DWARF is damaged', async () => {
    expectSameLoadWithDamagedDwarf((await load()).image.bytes, 40);
  });

  test('names locks in structs, arrays, anonymous unions and functions', async () => {
    const names = variablesOf((await load()).file);
    const locks = ['state.lock', 'slots[0].guard', 'slots[2].guard', 'grid[1][2].gate', 'readers'];
    expect([...names]).toEqual(expect.arrayContaining([...locks, 'sysinfo_device+0x8']));
    expect(names).not.toContain('state.lock.wait_lock');
  });
});

describe('a module', () => {
  let bytes: Uint8Array;
  beforeAll(async () => void ({ bytes } = await build(cDriverFixture('misc-locks'))));

  test('has its name, vermagic and sections', () => {
    const file = new ModuleFile(bytes);
    expect(file.name).toBe('sysinfo_dev');
    expect(file.vermagic.split(' ')).toEqual(expect.arrayContaining([linux.release, 'riscv']));
    const section = (name: string) => file.sections.find((it) => it.name === name);
    expect(section('.text')).toMatchObject({ allocated: true, executable: true });
    expect(section('.bss')).toMatchObject({ allocated: true, executable: false });
    expect(section('.debug_info')).toMatchObject({ allocated: false });
  });

  test('has the calls and jumps that objdump finds', async () => {
    const folder = driverFolder(cDriverFixture('misc-locks'));
    const kbuild = 'obj-m := sysinfo_dev.o\nccflags-y := -foptimize-sibling-calls\n';
    writeFileSync(path.join(folder, 'Kbuild'), kbuild);
    const module = await build(folder);
    const listing = await binutil('objdump', module.bytes, '-dr', 'module.ko');
    const pattern = /R_RISCV_CALL\w*\s+(\w+)\n(?:.*R_RISCV.*\n)*\s*(\w+):\s+\w+\s+(jalr|jr)/g;
    const expected = [...listing.matchAll(pattern)].map(([, symbol, offset, mnemonic]) => ({
      symbol,
      at: { offset: parseInt(offset!, 16) },
      tail: mnemonic === 'jr',
    }));
    expect(expected.filter(({ tail }) => tail)).not.toEqual([]);
    expect(new ModuleFile(module.bytes).externalCalls).toMatchObject(expected);
  });

  test('keeps its code, relocations and section indices without debug information', async () => {
    const [full, stripped] = [new ModuleFile(bytes), new ModuleFile(bytes).withoutDebugInfo()];
    const small = new ModuleFile(stripped);
    expect(stripped.length).toBeLessThan(bytes.length / 4);
    expect(small.sections.map(({ name }) => name)).toEqual(full.sections.map(({ name }) => name));
    const { data } = small.sections.find(({ name }) => name.endsWith('this_module'));
    expect((data.byteOffset - stripped.byteOffset) % 64).toBe(0);
    const code = async (module: Uint8Array) =>
      (await binutil('objdump', module, '-dr', 'module.ko')).match(/^\s+\w+:.*?(?=\s*<|$)/gm);
    expect(await code(stripped)).toEqual(await code(bytes));

    expect(small.framesAt(small.externalCalls[0]!.at)).toEqual([]);
    expect([...variablesOf(small)]).toEqual(expect.arrayContaining(['readers', 'state+0x8']));
  });

  test('is refused when it is cut short anywhere', () => expectRefusalWhenCut(bytes, 100));

  test('gives answers or a clear error when it is damaged', () =>
    expectAnswersOrRefusal(bytes, 100));

  test("is told from the kernel's Image", () => {
    expect(() => new ModuleFile(readFileSync(linux.image))).toThrow('it is a kernel Image');
  });
});

test.each([
  ['no debug information', '-g0'],
  ['sections compressed with zstd', '-g\nLDFLAGS_MODULE += --compress-debug-sections=zstd'],
  ['damaged DWARF', '-g'],
])('a module with %s loads, and has the names of its symbols', async (what, flags) => {
  const folder = driverFolder(cDriverFixture('misc-locks'));
  writeFileSync(path.join(folder, 'Kbuild'), `obj-m := sysinfo_dev.o\nccflags-y := ${flags}\n`);
  const image = await build(folder);
  if (what === 'damaged DWARF')
    new ElfFile(image.bytes).sectionNamed('.debug_info')!.data.fill(0xff, 40, 4000);
  const guest = await bootLinux(linux, DEFAULT_BOOT_OPTIONS);
  onTestFinished(() => guest.dispose());
  await guest.load(image);
  await guest.run(kfetch());
  expect(guest.locks().flatMap(({ sites }) => sites.map((site) => site.function))).toContain(
    'sysinfo_read',
  );
});

test('finds the lines of each file of a module of several', async () => {
  const { bytes, sources } = await build(cDriverFixture('several-files'));
  const file = new ModuleFile(bytes);
  const [frame] = file.framesAt(file.externalCalls.find((it) => it.symbol === '_printk')!.at);
  expect(frame).toMatchObject({ function: 'greet', line: 6 });
  expect(sources.get(frame!.file)?.file).toBe(`${cDriverFixture('several-files')}/text/greeting.c`);
});
