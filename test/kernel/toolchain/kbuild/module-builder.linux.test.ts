import { readdirSync, truncateSync } from 'node:fs';
import path from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { bundledCDriver } from '../../../../kernel/drivers/index.js';
import { contentHash, FileCache } from '../../../../kernel/host/cache.js';
import { ElfFile } from '../../../../kernel/linux/elf/elf-file.js';
import { ModuleFile } from '../../../../kernel/linux/elf/module-file.js';
import { BuildTools } from '../../../../kernel/toolchain/kbuild/build-tools.js';
import { layOutTree } from '../../../../kernel/toolchain/kbuild/build-tree.js';
import { diagnosticsOf } from '../../../../kernel/toolchain/kbuild/diagnostics.js';
import { readDriverSources } from '../../../../kernel/toolchain/kbuild/driver-sources.js';
import { HeaderFinder } from '../../../../kernel/toolchain/kbuild/missing-headers.js';
import { ModuleBuilder } from '../../../../kernel/toolchain/kbuild/module-builder.js';
import {
  cDriverFixture,
  driverFolder,
  replaceIn,
  tinyModule,
  writeFiles,
} from '../../../fixtures/c-drivers/index.js';
import { linuxInstallation } from '../../../support/linux.js';

const linux = await linuxInstallation();
const run = vi.spyOn(BuildTools.prototype, 'run');
afterEach(() => void vi.unstubAllEnvs());

function newBuilder(cache = driverFolder()) {
  const builder = new ModuleBuilder(new BuildTools(linux), new FileCache(cache));
  onTestFinished(() => builder.dispose());
  return builder;
}

/** Also tells which files were compiled, with `+` where a precompiled header was used. */
async function build(builder: ModuleBuilder, folder: string) {
  await builder.idle();
  run.mockClear();
  const tree = layOutTree(readDriverSources({ folder }));
  const outcome = await builder.build(tree);
  const compiled = run.mock.calls
    .map(([command]) => command.join(' '))
    .filter((command) => command.includes(' -c -o '))
    .map((command) => path.basename(command) + (/build-\w+\.h\b/.test(command) ? '+' : ''));
  const module = outcome.bytes && Buffer.from(outcome.bytes);
  const diagnostics = await diagnosticsOf(outcome, tree, new HeaderFinder(builder.tools));
  return { route: outcome.route, compiled, module, diagnostics };
}

/**
 * All that the kernel loads, and the source of each instruction. Left out is the build id, a hash
 * that also covers the debug entries of the variables that `registerClaimsFor` adds.
 */
function essenceOf(bytes: Uint8Array) {
  const file = new ModuleFile(bytes);
  const elf = new ElfFile(file.withoutDebugInfo());
  const symbols = Array.from({ length: elf.symbolCount }, (_, index) => elf.symbol(index));
  return {
    sections: elf.sections
      .filter(({ name }) => !['.note.gnu.build-id', '.symtab', '.strtab'].includes(name))
      .map(({ data, ...header }) => ({ ...header, data: contentHash([data]) })),
    symbols: symbols.map((symbol) => ({ ...symbol, nameOffset: 0, name: elf.nameOf(symbol) })),
    frames: file.sections
      .filter(({ executable }) => executable)
      .flatMap(({ index, size }) =>
        Array.from({ length: size / 2 }, (_, i) =>
          file.framesAt({ section: index, offset: 2 * i }),
        ),
      ),
  };
}

/** Replays, and checks the module against Kbuild's. Returns what was compiled. */
async function replay(builder: ModuleBuilder, folder: string): Promise<string[]> {
  const replayed = await build(builder, folder);
  const fresh = newBuilder();
  const reference = await build(fresh, folder).finally(() => fresh.dispose());
  expect([replayed.route, reference.route]).toEqual(['replay', 'kbuild']);
  expect(essenceOf(replayed.module!)).toEqual(essenceOf(reference.module!));
  if (!replayed.compiled.some((name) => name.endsWith('+'))) {
    expect(replayed.module!.equals(reference.module!)).toBe(true);
  }
  expect(replayed.diagnostics).toEqual(reference.diagnostics);
  return replayed.compiled;
}

test('a new start reuses the module, and its first edit the commands and the header', async () => {
  const cache = path.join(driverFolder(), "Ann's cache 快取");
  const first = newBuilder(cache);
  const built = await build(first, bundledCDriver);
  await first.idle();

  const [second, folder] = [newBuilder(cache), driverFolder(bundledCDriver)];
  const reused = await build(second, folder);
  await second.idle();
  expect(run).not.toHaveBeenCalled();
  expect(reused.module!.equals(built.module!)).toBe(true);

  replaceIn(path.join(folder, 'kfetch_mod.c'), 'int row = 0;', 'int row = 0, spare;');
  replaceIn(path.join(folder, 'kfetch.h'), '1024', '2048');
  expect(await replay(second, folder)).toEqual(['kfetch_mod.c+']);

  replaceIn(path.join(folder, 'kfetch_mod.c'), '"kfetch: " fmt', '"other: " fmt');
  expect(await replay(second, folder)).toEqual(['kfetch_mod.c']);
});

test('only what changed is compiled in a module of several files with a version', async () => {
  const [builder, folder] = [newBuilder(), driverFolder(cDriverFixture('several-files'))];
  const edit = (name: string, before: string, after: string) =>
    replaceIn(path.join(folder, name), before, after);
  expect((await build(builder, folder)).module!.includes('hello #1 for $5')).toBe(true);

  edit('entry.c', 'i = 0', 'i = 1');
  expect(await replay(builder, folder)).toEqual(['entry.c+', 'greeting.c+']);
  edit('include/greeter.h', 'TIMES 2', 'TIMES 3');
  expect(await replay(builder, folder)).toEqual(['entry.c+', 'greeting.c']);
  edit('entry.c', 'module_init(', 'static void bye(void) {}\nmodule_exit(bye);\nmodule_init(');
  expect(await replay(builder, folder)).toEqual(['entry.c+', 'greeter.mod.c']);
});

test('a damaged precompiled header is done without', async () => {
  const [cache, folder] = [driverFolder(), driverFolder({ 'a.c': tinyModule() })];
  const builder = newBuilder(cache);
  await build(builder, folder);
  await builder.idle();
  const header = readdirSync(cache).find((name) => name.endsWith('.gch'))!;
  truncateSync(path.join(cache, header), 1 << 20);

  writeFiles(folder, { 'a.c': tinyModule('pr_info("new");') });
  expect(await replay(builder, folder)).toEqual(['a.c+', 'a.c']);
});

test('Kbuild runs again for a change to the Makefile or to a variable that it reads', async () => {
  const kbuild = (word: string) => `obj-m := a.o\nccflags-y := -DWORDS='"${word} $(COLOUR)"'\n`;
  const folder = driverFolder({ 'a.c': tinyModule('pr_info(WORDS);') });
  const builder = newBuilder();
  for (const words of ['one red', 'two red', 'two blue']) {
    const [word, colour] = words.split(' ');
    writeFiles(folder, { Kbuild: kbuild(word!) });
    vi.stubEnv('COLOUR', colour);
    expect((await build(builder, folder)).module!.includes(words)).toBe(true);
  }
});

test('a Makefile that generates a header is never replayed', async () => {
  const Kbuild =
    'obj-m := a.o\n$(obj)/a.o: $(obj)/size.h\n' +
    '$(obj)/size.h: $(src)/a.c\n\techo "#define SIZE \\"size $$(wc -c <$<)\\"" >$@\n';
  const [builder, folder] = [newBuilder(), driverFolder({ Kbuild })];
  for (const padding of ['', '\n']) {
    const source = `#include "size.h"\n${tinyModule('pr_info(SIZE);')}${padding}`;
    writeFiles(folder, { 'a.c': source });
    expect((await build(builder, folder)).module!.includes(`size ${source.length}`)).toBe(true);
  }
});

test('a build that reads a file by an absolute path is never reused', async () => {
  const outside = driverFolder();
  const source = `#include "${outside}/word.h"\n${tinyModule('pr_info(WORD);')}`;
  const [builder, folder] = [newBuilder(), driverFolder({ 'a.c': source })];
  for (const word of ['first word', 'second word']) {
    writeFiles(outside, { 'word.h': `#define WORD "${word}"\n` });
    expect((await build(builder, folder)).module!.includes(word)).toBe(true);
  }
});
