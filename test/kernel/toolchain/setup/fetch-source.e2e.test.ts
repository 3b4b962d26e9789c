import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';
import path from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { hostDistribution } from '../../../../kernel/host/operating-system.js';
import { UPSTREAM } from '../../../../kernel/toolchain/setup/download.js';
import { chooseSourcePackage } from '../../../../kernel/toolchain/setup/fetch-source.js';
import { ensureLinux } from '../../../../kernel/toolchain/setup/index.js';
import { fakeHost, listFiles, notOnLinux, writeFiles } from './fake-host.js';

// No test can reach the real upstream.
Object.assign(UPSTREAM, { url: '', sha256: '' });

const sha256 = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');

async function serveUpstream(expected: Buffer, listener: RequestListener) {
  const server = createServer(listener);
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/linux.tar.xz`;
  Object.assign(UPSTREAM, { url, sha256: sha256(expected) });
  onTestFinished(() => {
    Object.assign(UPSTREAM, { url: '' });
    server.closeAllConnections();
    server.close();
  });
}

it.each([
  [['6.1', '6.12'], '6.12'],
  [['6.11.0', '6.8.0', '6.5.0'], '6.8.0'],
  [['6.17', '6.12'], '6.12'],
  [['5.15.0', '6.2.0', '6.5.0'], '6.5.0'],
  [['5.10', '6.8-rt'], undefined],
])('of the source packages %j chooses %s', (versions, chosen) => {
  const names = versions.map((version) => `linux-source-${version}`);
  expect(chooseSourcePackage(names)).toBe(chosen && `linux-source-${chosen}`);
});

describe.skipIf(notOnLinux)('without apt', () => {
  it('builds the upstream source', async () => {
    const tarball = fs.readFileSync(fakeHost().tarball());
    await serveUpstream(tarball, (_, response) => response.end(tarball));
    const steps: string[] = [];
    const linux = await ensureLinux({ onProgress: ({ step }) => steps.push(step) });
    expect(linux.release).toBe('6.8.0');
    expect(steps[0]).toBe('Downloading Linux 6.8');
  });

  it('builds nothing from a download with another hash', async () => {
    const host = fakeHost();
    const tarball = fs.readFileSync(host.tarball());
    await serveUpstream(Buffer.from('other'), (_, response) => response.end(tarball));
    await expect(ensureLinux()).rejects.toThrow(`SHA-256 is ${sha256(tarball)}, but should be`);
    expect(host.builds()).toEqual([]);
    host.expectNoKernel();
  });

  it.each<[string, RequestListener]>([
    ['answered 404', (_, response) => response.writeHead(404).end()],
    [
      'larger than 1 GiB',
      (_, response) => response.writeHead(200, { 'content-length': 2 ** 31 }).write('x'),
    ],
    [
      'closed',
      (_, response) =>
        response.writeHead(200, { 'content-length': 99 }).write('x', () => response.destroy()),
    ],
  ])('explains a download that fails: %s', async (reason, listener) => {
    const host = fakeHost();
    await serveUpstream(Buffer.alloc(0), listener);
    await expect(ensureLinux()).rejects.toThrow(
      new RegExp(`Could not download.*${reason}[^]*--linux-source`),
    );
    host.expectNoKernel();
  });

  it('stops a download when aborted', async () => {
    const host = fakeHost();
    const abort = new AbortController();
    await serveUpstream(Buffer.alloc(0), (_, response) =>
      response.write('x', () => abort.abort(new Error('enough'))),
    );
    await expect(ensureLinux({ signal: abort.signal })).rejects.toThrow('enough');
    host.expectNoKernel();
  });
});

describe.skipIf(hostDistribution().family !== 'debian')('with apt', () => {
  type Package = { files: Record<string, string>; tarball?: string; depends?: string };

  /** Points the real apt at an archive in a folder, on a system that has nothing installed. */
  function useArchive(host: ReturnType<typeof fakeHost>, packages: Record<string, Package>) {
    host.useReal('apt-get', 'apt-cache', 'dpkg', 'dpkg-deb');
    const archive = writeFiles(path.join(host.root, 'archive'), { status: '' });
    const stanzas = Object.entries(packages).map(([name, { files, tarball, depends }]) => {
      const control = `Package: ${name}\nVersion: 1\nArchitecture: all\nMaintainer: none\nDescription: none\n${depends ? `Depends: ${depends}\n` : ''}`;
      const folder = writeFiles(path.join(host.root, name), {
        ...files,
        'DEBIAN/control': control,
      });
      fs.chmodSync(`${folder}/DEBIAN`, 0o755);
      if (tarball) fs.cpSync(tarball, `${folder}/usr/src/${name}/${name}.tar.gz`);
      execFileSync('dpkg-deb', ['--build', folder, `${archive}/${name}.deb`]);
      const deb = fs.readFileSync(`${archive}/${name}.deb`);
      return `${control}Filename: ./${name}.deb\nSize: ${deb.length}\nSHA256: ${sha256(deb)}\n`;
    });
    writeFiles(archive, {
      Packages: stanzas.join('\n'),
      'sources.list': `deb [trusted=yes] copy:${archive} ./\n`,
      'apt.conf': `Dir::Etc "${archive}"; Dir::State::status "${archive}/status";
        APT::Update::Post-Invoke { "echo > ${archive}/hook-ran"; };`,
    });
    for (const parts of ['apt.conf.d', 'preferences.d', 'sources.list.d'])
      fs.mkdirSync(`${archive}/${parts}`);
    vi.stubEnv('APT_CONFIG', `${archive}/apt.conf`);
    return archive;
  }

  const program = (name: string, depends?: string) => ({
    files: { [`usr/bin/${name}`]: '#!/bin/sh\n' },
    depends,
  });

  it('unpacks the missing tools and the source, and leaves the system alone', async () => {
    const host = fakeHost();
    host.uninstall('riscv64-linux-gnu-gcc', 'bison');
    const archive = useArchive(host, {
      'gcc-riscv64-linux-gnu': program('riscv64-linux-gnu-gcc'),
      'libc6-dev-riscv64-cross': { files: { 'usr/riscv64-linux-gnu/lib/libc.a': '' } },
      bison: program('bison', 'm4'),
      m4: program('m4'),
      flex: program('flex'),
      'linux-source-6.8.0': { files: {}, tarball: host.tarball({ 'build.sh': 'bison || exit 2' }) },
      'linux-source-6.11.0': { files: {} },
    });
    const before = listFiles(archive);
    const linux = await ensureLinux();

    const [key, ...others] = fs.readdirSync(`${host.cache}/tools`);
    const root = `${host.cache}/tools/${key}`;
    expect(others).toEqual([]);
    expect(listFiles(`${root}/usr/bin`)).toEqual(['bison', 'm4', 'riscv64-linux-gnu-gcc']);
    expect(linux.toolchain).toEqual({
      crossCompile: 'riscv64-linux-gnu-',
      env: {
        PATH: `${root}/usr/bin:${root}/bin:${host.bin}`,
        BISON_PKGDATADIR: `${root}/usr/share/bison`,
        M4: `${root}/usr/bin/m4`,
      },
      userProgramFlags: [`--sysroot=${root}`],
    });
    expect(listFiles(archive)).toEqual(before);

    fs.rmSync(root, { recursive: true });
    expect((await ensureLinux()).toolchain.userProgramFlags).toHaveLength(1);
    expect(host.builds()).toHaveLength(1);
  });

  it('turns to upstream when the archive has only an old source', async () => {
    const host = fakeHost();
    useArchive(host, { 'linux-source-5.10': { files: {} } });
    const tarball = fs.readFileSync(host.tarball());
    await serveUpstream(tarball, (_, response) => response.end(tarball));
    expect((await ensureLinux()).release).toBe('6.8.0');
  });

  it('gives the install command for a tool that apt cannot get', async () => {
    const host = fakeHost();
    host.uninstall('flex');
    fs.writeFileSync(`${useArchive(host, { flex: program('flex') })}/flex.deb`, 'damaged');
    await expect(ensureLinux({ linuxSource: host.source() })).rejects.toThrow(
      /Missing tools: flex[^]*Hash Sum mismatch[^]*sudo apt-get install flex/,
    );
    expect(listFiles(host.cache)).toEqual(['linux', 'tools']);
  });

  it('says so when apt has no lists', async () => {
    const host = fakeHost();
    fs.rmSync(`${useArchive(host, {})}/Packages`);
    await expect(ensureLinux()).rejects.toThrow(
      /could not fetch its package lists[^]*--linux-source/,
    );
  });
});
