import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import type { ModuleImage } from '../../../../kernel/driver.js';
import { openCDriver } from '../../../../kernel/linux/build/index.js';
import { ElfFile, SectionType } from '../../../../kernel/linux/elf/elf-file.js';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';
import { runTool } from '../../../../kernel/linux/setup/run-tool.js';
import { UserError } from '../../../../kernel/user-error.js';
import { cDriverFixture, driverFolder } from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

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

function variablesOf(file: ModuleFile, step = 1): Set<string | undefined> {
  const data = file.sections.filter(({ name }) => /^\.s?(data|bss)$/.test(name));
  const places = data.flatMap(({ index, size }) =>
    Array.from({ length: Math.min(size, 4096) / step }, (_, i) => ({
      section: index,
      offset: i * step,
    })),
  );
  return new Set(places.map((place) => file.variableAt(place, LOCK_TYPES)));
}

describe.each([
  ['DWARF 5', '-gdwarf-5'],
  ['DWARF 4', '-gdwarf-4'],
  ['compressed sections', '-gz=zlib\nLDFLAGS_MODULE += --compress-debug-sections=zlib'],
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
    const call = file.externalCalls().find(({ symbol }) => symbol === '_raw_spin_lock')!;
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
      const places = file.externalCalls().flatMap(({ at }) => (at.section === index ? at : []));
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
    expect(section('.text')).toMatchObject({ allocated: true, executable: true, writable: false });
    expect(section('.bss')).toMatchObject({ allocated: true, executable: false, writable: true });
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
    expect(new ModuleFile(module.bytes).externalCalls()).toMatchObject(expected);
  });

  test('keeps its code, relocations and section indices without debug information', async () => {
    const [full, stripped] = [new ModuleFile(bytes), new ModuleFile(bytes).withoutDebugInfo()];
    const small = new ModuleFile(stripped);
    expect(stripped.length).toBeLessThan(bytes.length / 4);
    expect(small.sections.map(({ name }) => name)).toEqual(full.sections.map(({ name }) => name));
    const code = async (module: Uint8Array) =>
      (await binutil('objdump', module, '-dr', 'module.ko')).match(/^\s+\w+:.*?(?=\s*<|$)/gm);
    expect(await code(stripped)).toEqual(await code(bytes));

    expect(small.framesAt(small.externalCalls()[0]!.at)).toEqual([]);
    expect([...variablesOf(small)]).toEqual(expect.arrayContaining(['readers', 'state+0x8']));
  });

  function readEverything(damaged: Uint8Array): void {
    const questions: ((file: ModuleFile) => unknown)[] = [
      (file) => file.externalCalls().map(({ at }) => [file.symbolAt(at), file.framesAt(at)]),
      (file) => variablesOf(file, 64),
      (file) => file.withoutDebugInfo(),
    ];
    let file: ModuleFile | undefined;
    for (const ask of questions) {
      try {
        ask((file ??= new ModuleFile(damaged)));
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
      }
    }
  }

  test('is refused when it is cut short anywhere', () => {
    const property = fc.property(fc.nat(bytes.length - 1), (length) => {
      expect(() => new ModuleFile(bytes.subarray(0, length))).toThrow(UserError);
    });
    fc.assert(property, { seed: 1 });
  });

  test('gives an answer or a clear error whichever part of it is damaged', () => {
    const elf = new ElfFile(bytes);
    const parts = elf.sections
      .filter(({ name, type }) => /debug_|tab$/.test(name) || type === SectionType.relocations)
      .map(({ data }) => ({ start: data.byteOffset - bytes.byteOffset, length: data.length }))
      .concat({ start: 0, length: 64 })
      .concat({ start: elf.sectionHeaders, length: bytes.length - elf.sectionHeaders });
    const byte = fc.oneof(fc.constantFrom(0, 0x80, 0xff), fc.nat(255));
    const changes = fc.array(fc.tuple(fc.nat(), byte), { minLength: 1, maxLength: 30 });
    const property = fc.property(fc.constantFrom(...parts), changes, (part, edits) => {
      const damaged = Uint8Array.from(bytes);
      for (const [at, value] of edits) damaged[part.start + (at % part.length)] = value;
      readEverything(damaged);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test("is told from the kernel's Image", () => {
    expect(() => new ModuleFile(readFileSync(linux.image))).toThrow('it is not an ELF file');
  });
});

test('finds the lines of each file of a module of several', async () => {
  const { bytes, sources } = await build(cDriverFixture('several-files'));
  const file = new ModuleFile(bytes);
  const [frame] = file.framesAt(file.externalCalls().find((it) => it.symbol === '_printk')!.at);
  expect(frame).toMatchObject({ function: 'greet', line: 6 });
  expect(sources.get(frame!.file)?.file).toBe(`${cDriverFixture('several-files')}/text/greeting.c`);
});
