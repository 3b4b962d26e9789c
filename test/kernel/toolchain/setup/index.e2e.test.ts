import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import type { Progress } from '../../../../kernel/host/progress.js';
import { UserError } from '../../../../kernel/host/user-error.js';
import { ensureLinux, findLinux } from '../../../../kernel/toolchain/setup/index.js';
import { fakeHost, listFiles, notOnLinux, pretendPlatform, writeFiles } from './fake-host.js';

describe.skipIf(notOnLinux)('a set-up', () => {
  it('builds once, and then runs and reports nothing', async () => {
    const host = fakeHost();
    const linuxSource = host.tarball();
    expect(await findLinux({ linuxSource })).toBeUndefined();
    expect(fs.existsSync(host.cache)).toBe(false);

    const reports: Progress[] = [];
    const linux = await ensureLinux({ linuxSource, onProgress: (each) => reports.push(each) });
    expect(linux.release).toBe('6.8.0');
    expect(fs.readFileSync(linux.image, 'utf8')).toBe('image\n');
    expect(linux.toolchain).toEqual({
      crossCompile: 'riscv64-linux-gnu-',
      env: {},
      userProgramFlags: [],
    });
    expect(reports.map(({ step }) => step)).toContain('Building Linux 6.8');
    expect(reports.at(-1)).toMatchObject({ fraction: 1, secondsLeft: 0 });

    host.uninstall('tar', 'gcc', 'flex', 'bison');
    const onProgress = vi.fn();
    expect(await ensureLinux({ linuxSource, onProgress })).toEqual(linux);
    expect(await findLinux({ linuxSource })).toEqual(linux);
    expect(onProgress).not.toHaveBeenCalled();
    expect(host.builds()).toHaveLength(1);
  });

  it('keeps only what module builds need', async () => {
    const host = fakeHost();
    const files = { 'include/linux/fs.h': '', 'scripts/dtc/dtc.c': '', 'mm/slub.c': '' };
    const { kdir } = await ensureLinux({ linuxSource: host.source(files) });
    expect(listFiles(kdir)).toEqual(
      expect.arrayContaining(['.config', 'arch/riscv/Makefile', 'include/linux/fs.h']),
    );
    expect(listFiles(host.cache).filter((name) => /\.c$|unfinished|\.lock/.test(name))).toEqual([]);
  });

  it.each(['source', 'tarball'] as const)(
    'takes what it builds from a %s, and no leftovers',
    async (kind) => {
      const host = fakeHost();
      const taken = ['drivers/gpu/drm/Kconfig', 'drivers/net/Makefile', 'include/sound/pcm.h'];
      const left = [
        'drivers/gpu/drm/drm.c',
        'init/main.o',
        'include/generated/a.h',
        'localversion-rt',
      ];
      const linuxSource = host[kind]({
        ...Object.fromEntries([...taken, ...left].map((name) => [name, ''])),
        'build.sh': `for f in ${[...taken, ...left].join(' ')}; do [ -e $f ] && echo $f; done > include/seen`,
      });
      const { kdir } = await ensureLinux({ linuxSource });
      expect(fs.readFileSync(`${kdir}/include/seen`, 'utf8').trim().split('\n')).toEqual(taken);
    },
  );

  it('leaves a source folder alone, whatever its name', async () => {
    const host = fakeHost();
    const linuxSource = path.join(host.root, "-my $(linux) 'ü': 6.8");
    fs.renameSync(host.source({ '.config': 'mine' }), linuxSource);
    const before = listFiles(linuxSource);
    await ensureLinux({ linuxSource });
    expect(listFiles(linuxSource)).toEqual(before);
    expect(fs.readFileSync(`${linuxSource}/.config`, 'utf8')).toBe('mine');
  });

  it("hides the user's Kbuild variables and identity from the build", async () => {
    const host = fakeHost();
    vi.stubEnv('KBUILD_OUTPUT', '/elsewhere');
    vi.stubEnv('MAKEFLAGS', '-n');
    vi.stubEnv('KBUILD_BUILD_USER', 'me');
    const linuxSource = host.source({ 'build.sh': 'env > include/env' });
    const env = fs.readFileSync(`${(await ensureLinux({ linuxSource })).kdir}/include/env`, 'utf8');
    expect(env).not.toMatch(/^(KBUILD_OUTPUT|MAKEFLAGS)=/m);
    expect(env).toMatch(/^KBUILD_BUILD_USER=kfetch$/m);
  });

  it('keeps a kernel for each source and compiler', async () => {
    const host = fakeHost();
    const linuxSource = host.tarball();
    const crossCompile = `${writeFiles(path.join(host.root, 'opt'), { 'rv-gcc': '' })}/rv-`;
    const first = await ensureLinux({ linuxSource });
    const own = await ensureLinux({ linuxSource, crossCompile: path.relative('.', crossCompile) });
    expect(own.toolchain.crossCompile).toBe(crossCompile);
    expect(await findLinux({ linuxSource, crossCompile: 'riscv64-linux-gnu-' })).toEqual(first);
    expect(own.image).not.toBe(first.image);
    expect(await findLinux({ linuxSource, crossCompile })).toEqual(own);

    fs.copyFileSync(host.tarball({ README: 'another' }), linuxSource);
    expect(await findLinux({ linuxSource })).toBeUndefined();
  });

  it('survives a move of the cache', async () => {
    const host = fakeHost();
    const linuxSource = host.source();
    await ensureLinux({ linuxSource });
    fs.renameSync(host.cache, `${host.cache}2`);
    vi.stubEnv('KFETCH_TUI_CACHE', `${host.cache}2`);
    expect((await findLinux({ linuxSource }))?.image).toContain(`${host.cache}2/`);
  });
});

describe.skipIf(notOnLinux)('a set-up refuses', () => {
  async function refusal(options: Parameters<typeof ensureLinux>[0]) {
    const error = await ensureLinux(options).catch((error) => error);
    expect(error).toBeInstanceOf(UserError);
    expect(error.exitCode).toBe(2);
    return error.message;
  }

  it('what is not the source of a Linux that it can build', async () => {
    const host = fakeHost();
    const devkit = host.source();
    fs.rmSync(`${devkit}/init/main.c`);
    const cut = host.tarball();
    fs.truncateSync(cut, 60);
    const old = { Makefile: 'VERSION = 5\nPATCHLEVEL = 15\n' };
    for (const [linuxSource, reason] of [
      [`${host.root}/nothing`, 'does not exist'],
      ['/dev/null', 'is not a file'],
      [devkit, 'it has no init/main.c'],
      [host.source(old), 'holds Linux 5.15'],
      [host.tarball(old), 'holds Linux 5.15'],
      [cut, 'Could not read'],
      [`${devkit}/Makefile`, 'Linux 6.1 or later'],
    ]) {
      const message = await refusal({ linuxSource });
      expect(message).toContain(reason);
      expect(message).toContain(linuxSource);
    }
    host.expectNoKernel();
  });

  it('a compiler that is not there', async () => {
    const linuxSource = fakeHost().source();
    expect(await refusal({ linuxSource, crossCompile: 'rv' })).toContain('no program rvgcc');
  });

  it('to start without its tools, and names them all', async () => {
    const host = fakeHost();
    const linuxSource = host.source();
    host.uninstall('flex', 'bison', 'tar');
    expect(await refusal({ linuxSource })).toMatch(
      /Missing tools: flex, bison, tar\.[^]*sudo .* flex bison tar/,
    );
    expect(fs.existsSync(host.cache)).toBe(false);
  });

  it('a config that did not take', async () => {
    const host = fakeHost();
    const linuxSource = host.source({
      'configure.sh': 'grep -v DEBUG_MUTEXES wanted.config > .config',
    });
    expect(await refusal({ linuxSource })).toContain('do not allow CONFIG_DEBUG_MUTEXES=y.');
    expect(host.builds()).toEqual([]);
  });

  it("a failed build, with the compiler's words", async () => {
    const host = fakeHost();
    const linuxSource = host.source({ 'build.sh': 'echo "init/main.c:1: error: no" >&2; exit 2' });
    expect(await refusal({ linuxSource })).toMatch(
      /Linux 6.8 did not build.*\n {2}init\/main.c:1: error: no/,
    );
    host.expectNoKernel();
  });

  it.each([
    ['my cache', 'contains " "'],
    ['builds/cache', 'Cannot write to the cache'],
  ])('the cache %s', async (name, reason) => {
    const host = fakeHost();
    vi.stubEnv('KFETCH_TUI_CACHE', path.join(host.root, name));
    const message = await refusal({ linuxSource: host.source() });
    expect(message).toContain(reason);
    expect(message).toContain('KFETCH_TUI_CACHE');
  });

  it.each([
    ['darwin', /macOS.*container/],
    ['win32', /Windows.*WSL[^]*wsl --install/],
  ])('to run on %s', async (platform, advice) => {
    const linuxSource = fakeHost().source();
    pretendPlatform(platform);
    const message = await refusal({ linuxSource });
    expect(message).toMatch(advice);
    expect(message).toContain('kfetch-tui --kernel Image driver.ko');
    expect(await findLinux()).toBeUndefined();
  });
});
