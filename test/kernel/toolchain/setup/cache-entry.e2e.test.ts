import { spawn } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { packageRoot } from '../../../../kernel/host/package-root.js';
import { entryFolder, makeEntry } from '../../../../kernel/toolchain/setup/cache-entry.js';
import { ensureLinux, findLinux } from '../../../../kernel/toolchain/setup/index.js';
import { kernelEntry } from '../../../../kernel/toolchain/setup/kernel-entry.js';
import { fakeHost, hasEnded, notOnLinux, until, WAITING_BUILD } from './fake-host.js';

vi.mock('node:fs', async (original) => {
  const real = await original<typeof fs>();
  return { ...real, statfsSync: vi.fn(real.statfsSync) };
});

function setUpInAnotherProcess(linuxSource: string) {
  const code = `const { ensureLinux } = await import('./kernel/toolchain/setup/index.ts');
    await ensureLinux({ linuxSource: process.argv[1] });`;
  const args = ['--import', 'tsx', '--input-type=module', '-e', code, linuxSource];
  const child = spawn(process.execPath, args, { cwd: packageRoot, stdio: 'inherit' });
  onTestFinished(() => void child.kill('SIGKILL'));
  return child;
}

function ageLock(linuxSource: string) {
  fs.utimesSync(`${kernelEntry({ linuxSource })}.lock`, 0, 0);
}

describe.skipIf(notOnLinux)('the cache', () => {
  it('is left empty by an aborted set-up, whose build is killed', async () => {
    const host = fakeHost();
    const linuxSource = host.source(WAITING_BUILD);
    const abort = new AbortController();
    const result = ensureLinux({ linuxSource, signal: abort.signal });
    await until(() => host.builds().length === 1);
    abort.abort(new Error('enough'));
    await expect(result).rejects.toThrow('enough');
    expect(hasEnded(host.builds()[0])).toBe(true);
    host.expectNoKernel();
  });

  it('recovers from a killed set-up, and removes what that left', async () => {
    const host = fakeHost();
    const linuxSource = host.source(WAITING_BUILD);
    const child = setUpInAnotherProcess(linuxSource);
    await until(() => host.builds().length === 1);
    child.kill('SIGKILL');
    await until(() => hasEnded(host.builds()[0]));
    expect(await findLinux({ linuxSource })).toBeUndefined();

    host.letBuildsEnd();
    ageLock(linuxSource);
    await ensureLinux({ linuxSource });
    expect(fs.readdirSync(`${host.cache}/linux`)).toEqual([
      path.basename(kernelEntry({ linuxSource })),
    ]);
  });

  it('makes a second set-up wait for the first, and share its kernel', async () => {
    const host = fakeHost();
    const linuxSource = host.source(WAITING_BUILD);
    setUpInAnotherProcess(linuxSource);
    await until(() => host.builds().length === 1);
    const steps = new Set<string>();
    await ensureLinux({
      linuxSource,
      onProgress({ step }) {
        steps.add(step);
        host.letBuildsEnd();
      },
    });
    expect([...steps]).toEqual(['Waiting for another kfetch-tui to finish its set-up']);
    expect(host.builds()).toHaveLength(1);
  });

  it('lets a waiting set-up stop, and another kernel be built meanwhile', async () => {
    const host = fakeHost();
    const linuxSource = host.source(WAITING_BUILD);
    const first = ensureLinux({ linuxSource });
    await until(() => host.builds().length === 1);

    const abort = new AbortController();
    const onProgress = () => abort.abort(new Error('enough'));
    await expect(ensureLinux({ linuxSource, signal: abort.signal, onProgress })).rejects.toThrow(
      'enough',
    );
    await ensureLinux({ linuxSource: host.source() });

    host.letBuildsEnd();
    expect(await first).toEqual(await findLinux({ linuxSource }));
  });

  it('gives the turn to a waiting set-up when the first fails', async () => {
    const host = fakeHost();
    const linuxSource = host.source(WAITING_BUILD);
    const abort = new AbortController();
    const first = ensureLinux({ linuxSource, signal: abort.signal }).catch(host.letBuildsEnd);
    await until(() => host.builds().length === 1);
    const second = await ensureLinux({ linuxSource, onProgress: () => abort.abort() });
    await first;
    expect(second.release).toBe('6.8.0');
    expect(host.builds()).toHaveLength(2);
  });

  it.each(['Image', 'manifest.json', 'kdir/Module.symvers'])(
    'rebuilds a kernel whose %s is cut',
    async (file) => {
      const host = fakeHost();
      const linuxSource = host.source();
      await ensureLinux({ linuxSource });
      fs.truncateSync(path.join(kernelEntry({ linuxSource }), file), 3);
      expect(await findLinux({ linuxSource })).toBeUndefined();
      expect(await ensureLinux({ linuxSource })).toEqual(await findLinux({ linuxSource }));
      expect(host.builds()).toHaveLength(2);
    },
  );
});

describe.skipIf(notOnLinux)('a full disk', () => {
  const advice = /filled up during the set-up.*KFETCH_TUI_CACHE/;

  it('is refused before any work', async () => {
    const host = fakeHost();
    const { statfsSync } = await import('node:fs');
    vi.mocked(statfsSync).mockReturnValueOnce({ bavail: 200e3, bsize: 1000 } as fs.StatsFs);
    await expect(ensureLinux({ linuxSource: host.source() })).rejects.toThrow(
      /needs .* only 0.2 GB is free/,
    );
    expect(fs.existsSync(host.cache)).toBe(false);
  });

  it('is explained when a tool meets it', async () => {
    const host = fakeHost();
    const linuxSource = host.source({ 'build.sh': 'cp Makefile /dev/full || exit 2' });
    await expect(ensureLinux({ linuxSource })).rejects.toThrow(advice);
    host.expectNoKernel();
  });

  it('is explained when we meet it', async () => {
    const host = fakeHost();
    const make = () => fs.promises.writeFile('/dev/full', 'x');
    await expect(
      makeEntry(entryFolder('linux', 1), { read: () => undefined, make }),
    ).rejects.toThrow(advice);
    host.expectNoKernel();
  });
});
