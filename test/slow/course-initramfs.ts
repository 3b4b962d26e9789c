import { existsSync } from 'node:fs';
import { mkdir, readdir, readFile, writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { KERNEL_TOOLS } from '../../kernel/host/required-tools.js';
import { runOrThrow } from '../../kernel/host/run-tool.js';
import { FileType, packCpio } from '../../kernel/linux/boot/cpio.js';
import { entryFolder, makeEntry } from '../../kernel/toolchain/setup/cache-entry.js';
import { ensureToolchain } from '../../kernel/toolchain/setup/toolchain.js';

const INIT = `#!/bin/busybox sh
/bin/busybox --install -s
mount -t devtmpfs devtmpfs /dev
mount -t proc proc /proc
mount -t sysfs sysfs /sys
echo Welcome to the course
exec setsid cttyhack sh
`;

/** Debian 12 has no packages for riscv64, so BusyBox is built from its source package. */
async function buildBusyBox(scratch, signal) {
  const { crossCompile, env, userProgramFlags } = await ensureToolchain(KERNEL_TOOLS);
  const run = (cwd, command, ...args) =>
    runOrThrow(command, args, { cwd, env, signal, failure: `${command} failed.` });

  const format = ['--no-release-info', '--format', '$(REPO_URI) $(RELEASE)'];
  const archives = await run(scratch, 'apt-get', 'indextargets', ...format, 'Component: main');
  const archive = archives.split('\n').find((line) => /\/debian\/? [a-z]+$/.test(line));
  await writeFile(`${scratch}/sources.list`, `deb-src ${archive} main\n`);
  await mkdir(`${scratch}/lists/partial`, { recursive: true });
  const apt = Object.entries({
    'Dir::Etc::SourceList': `${scratch}/sources.list`,
    'Dir::Etc::SourceParts': '-',
    'Dir::State::Lists': `${scratch}/lists`,
    'Dir::Cache': scratch,
  }).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  await run(scratch, 'apt-get', ...apt, 'update');
  await run(scratch, 'apt-get', ...apt, 'source', '--download-only', 'busybox');

  const tarball = (await readdir(scratch)).find((name) => /\.orig\.tar\.\w+$/.test(name));
  const tree = path.join(scratch, 'tree');
  await mkdir(tree);
  await run(tree, 'tar', '--strip-components=1', '-xf', path.join(scratch, tarball));
  const compiler = `CC=${crossCompile}gcc -w ${userProgramFlags.join(' ')}`;
  const make = (...args) => run(tree, 'make', `CROSS_COMPILE=${crossCompile}`, compiler, ...args);
  await make('defconfig');
  await run(tree, 'sed', '-i', 's/^# CONFIG_STATIC is not set/CONFIG_STATIC=y/', '.config');
  await make(`-j${availableParallelism()}`, 'busybox');
  return readFile(path.join(tree, 'busybox'));
}

/** The path of a gzipped initramfs with a static BusyBox, like the one that a course hands out. */
export function courseInitramfs() {
  const entry = entryFolder('course-initramfs', INIT);
  const name = 'initramfs.cpio.gz';
  return makeEntry(entry, {
    read: () => (existsSync(path.join(entry, name)) ? path.join(entry, name) : undefined),
    async make({ output, scratch, signal }) {
      const folders = ['bin', 'sbin', 'usr', 'usr/bin', 'usr/sbin', 'dev', 'proc', 'sys'];
      const program = FileType.file | 0o755;
      const archive = packCpio([
        ...folders.map((folder) => ({ name: folder, mode: FileType.folder | 0o755 })),
        { name: 'bin/busybox', mode: program, data: await buildBusyBox(scratch, signal) },
        { name: 'init', mode: program, data: Buffer.from(INIT) },
      ]);
      await writeFile(path.join(output, name), gzipSync(archive));
    },
  });
}
