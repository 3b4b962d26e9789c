import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { findProgram } from '../../../../kernel/host/required-tools.js';

const REAL_PROGRAMS = 'tar gzip mkdir cp grep sleep rm env'.split(' ');
const IDLE_PROGRAMS = 'riscv64-linux-gnu-gcc gcc flex bison bc awk cmp find xz'.split(' ');

/** Makes the files that Kbuild would. A tree's `configure.sh`, `reconfigure.sh` and `build.sh` add to its behaviour. */
const MAKE = `
case "$*" in
*allnoconfig*)
  cp wanted.config .config
  if [ -f configure.sh ]; then . ./configure.sh; fi ;;
*olddefconfig*)
  if [ -f reconfigure.sh ]; then . ./reconfigure.sh; fi ;;
*mod2noconfig*)
  grep -v '=m$' .config > built-in.config; cp built-in.config .config ;;
*)
  echo "$$" >> "$FAKE_BUILDS"
  echo '  CC      init/main.o'
  mkdir -p arch/riscv/boot arch/riscv/include include/config scripts/mod
  if [ -f build.sh ]; then . ./build.sh; fi
  echo image > arch/riscv/boot/Image
  echo symbols > Module.symvers
  echo modpost > scripts/mod/modpost
  echo 6.8.0 > include/config/kernel.release ;;
esac`;

export const SOURCE_FILES = {
  Makefile: 'VERSION = 6\nPATCHLEVEL = 8\n',
  'arch/riscv/Kconfig': '',
  'arch/riscv/Makefile': '',
  'init/main.c': '',
};

/** A `build.sh` that waits until `host.letBuildsEnd()`. */
export const WAITING_BUILD = { 'build.sh': 'until [ -e "$FAKE_BUILDS.go" ]; do sleep 0.05; done' };

export function writeFiles(folder: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), text, { mode: 0o755 });
  }
  return folder;
}

export function listFiles(folder: string) {
  return fs.existsSync(folder)
    ? (fs.readdirSync(folder, { recursive: true }) as string[]).sort()
    : [];
}

export function scratchFolder() {
  const folder = fs.realpathSync(fs.mkdtempSync(path.join(tmpdir(), 'kfetch-setup-')));
  onTestFinished(() => fs.rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function until(condition: () => boolean) {
  return vi.waitUntil(condition, { timeout: 40_000, interval: 20 });
}

/** An orphan that nobody has reaped yet is a zombie, and counts as ended. */
export function hasEnded(pid: number) {
  try {
    return /\) [ZX] /.test(fs.readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return true;
  }
}

export function pretendPlatform(value: string) {
  const real = Object.getOwnPropertyDescriptor(process, 'platform')!;
  Object.defineProperty(process, 'platform', { value });
  onTestFinished(() => void Object.defineProperty(process, 'platform', real));
}

/** For one test: an empty cache, and a PATH of stand-ins that "build" a kernel at once. It has no apt. */
export function fakeHost() {
  const root = scratchFolder();
  const [bin, cache, buildLog] = ['bin', 'cache', 'builds'].map((name) => path.join(root, name));
  const realPath = process.env.PATH;
  const script = (body = '') => `#!/bin/sh\n${body}\n`;
  writeFiles(bin, {
    ...Object.fromEntries(IDLE_PROGRAMS.map((name) => [name, script()])),
    make: script(MAKE),
  });
  fs.writeFileSync(buildLog, '');
  vi.stubEnv('PATH', bin);
  vi.stubEnv('KFETCH_TUI_CACHE', cache);
  vi.stubEnv('FAKE_BUILDS', buildLog);
  onTestFinished(() => void vi.unstubAllEnvs());

  const host = {
    root,
    bin,
    cache,
    realPath,
    useReal(...names: string[]) {
      for (const name of names) fs.symlinkSync(findProgram(name, realPath)!, path.join(bin, name));
    },
    uninstall(...names: string[]) {
      for (const name of names) fs.rmSync(path.join(bin, name));
    },
    source(files: Record<string, string> = {}) {
      return writeFiles(fs.mkdtempSync(path.join(root, 'linux-')), { ...SOURCE_FILES, ...files });
    },
    tarball(files: Record<string, string> = {}) {
      const folder = host.source(files);
      execFileSync('tar', ['-czf', `${folder}.tar.gz`, '-C', root, path.basename(folder)]);
      return `${folder}.tar.gz`;
    },
    /** The process ids of the builds that have started. */
    builds: () => fs.readFileSync(buildLog, 'utf8').split('\n').filter(Boolean).map(Number),
    letBuildsEnd: () => fs.writeFileSync(`${buildLog}.go`, ''),
    expectNoKernel: () => expect(listFiles(path.join(cache, 'linux'))).toEqual([]),
  };
  host.useReal(...REAL_PROGRAMS);
  return host;
}

export const notOnLinux = process.platform !== 'linux';
