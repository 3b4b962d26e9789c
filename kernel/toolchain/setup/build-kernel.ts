/** Builds the kernel, and keeps the part of its tree that module builds need. */
import { mkdir, readdir, readFile, rename, rm } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import path from 'node:path';
import { runOrThrow, withoutVariables } from '../../host/run-tool.js';
import { configureKernel, type KernelSource } from './configure-kernel.js';
import type { SetupJob } from './setup-progress.js';
import type { Toolchain } from './toolchain.js';

/** These keep the host's name and the date out of the Image, and a `+` out of the release. */
const REPRODUCIBLE = {
  KBUILD_BUILD_USER: 'kfetch',
  KBUILD_BUILD_HOST: 'kfetch-tui',
  KBUILD_BUILD_TIMESTAMP: 'Thu Jan  1 00:00:00 UTC 1970',
  KBUILD_BUILD_VERSION: '1',
  LOCALVERSION: '',
};

/** For the kernel alone, not its modules. They shorten the build and leave `-O2` as it is. */
const COMPILER_FLAGS = [
  // Without warnings, macro expansions need no tracking, and a newer compiler cannot stop the build.
  '-w -ftrack-macro-expansion=0',
  // An emulator has no pipeline to schedule for.
  '-fno-schedule-insns -fno-schedule-insns2',
  // Most files then compile without a garbage collection.
  '-pipe --param=ggc-min-heapsize=400000',
].join(' ');

/** These change what make or Kbuild does. A kernel developer's shell may have any of them set. */
const BUILD_VARIABLES =
  /^(KBUILD_.*|KCONFIG_.*|CONFIG_.*|(GNU)?MAKE.*|MFLAGS|LLVM.*|K(A|CPP)FLAGS|KERNELRELEASE|(A|C|LD)FLAGS_\w+)$/;

/** About how many files the default config compiles, and how many each further option adds. */
const DEFAULT_OBJECTS = 600;
const OBJECTS_PER_OPTION = 2.8;

const BYTES_PER_COMPILER = 600e6;

/** One job more than cores keeps them busy while make reads its files. */
function parallelJobs(): number {
  const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
  return Math.max(1, Math.min(availableParallelism() + 1, Math.floor(memory / BYTES_PER_COMPILER)));
}

/** Builds the Image and what modules link against. Returns the release. */
export async function buildKernel(
  { tree, version, extra }: KernelSource,
  toolchain: Toolchain,
  { signal, report }: SetupJob,
): Promise<string> {
  const make = (args: string[], onLine?: (line: string) => void): Promise<string> =>
    runOrThrow(
      'make',
      [
        ...[`-j${parallelJobs()}`, 'ARCH=riscv', `CROSS_COMPILE=${toolchain.crossCompile}`],
        // Kconfig would otherwise run the host's Rust tools, to note their versions.
        ...['RUSTC=false', 'BINDGEN=false', ...args],
      ],
      {
        cwd: tree,
        env: {
          ...withoutVariables(BUILD_VARIABLES),
          ...toolchain.env,
          ...REPRODUCIBLE,
          TMPDIR: tree,
        },
        signal,
        onLine,
        failure:
          `Linux ${version} did not build with ${toolchain.crossCompile}gcc. ` +
          `Fix the cause below, or try another ${extra ? '--kconfig, ' : ''}--linux-source or --cross-compile.`,
      },
    );

  report('configure', `Configuring Linux ${version}`, 0);
  const addedOptions = await configureKernel({ tree, version, extra }, make);
  const expected = DEFAULT_OBJECTS + OBJECTS_PER_OPTION * addedOptions;

  const step = `Building Linux ${version}`;
  let objects = 0;
  report('compile', step, 0, expected / DEFAULT_OBJECTS);
  await make([`KCFLAGS=${COMPILER_FLAGS}`, 'Image', 'modules'], (line) => {
    if (/^ {2}(CC|AS|HOSTCC) /.test(line)) report('compile', step, ++objects / expected);
    else if (/^ {2}LD +vmlinux$/.test(line)) report('link', step, 0.7);
    else if (/^ {2}LD +vmlinux\.o$/.test(line)) report('link', step, 0);
  });
  return (await readFile(path.join(tree, 'include/config/kernel.release'), 'utf8')).trim();
}

const ARCH = 'arch/riscv';

/** What Kbuild reads for an external module, besides the Makefiles of the architecture. */
const KEPT = ['Makefile', '.config', 'Module.symvers', 'include', 'scripts', `${ARCH}/include`];

const UNUSED_SCRIPTS = ['atomic', 'coccinelle', 'dtc', 'gdb', 'kconfig', 'package'];

/** Moves what module builds need from a built tree into a new folder. Kbuild's paths are relative. */
export async function extractKdir(tree: string, kdir: string): Promise<void> {
  await mkdir(path.join(kdir, ARCH), { recursive: true });
  const makefiles = (await readdir(path.join(tree, ARCH)))
    .filter((name) => name.startsWith('Makefile'))
    .map((name) => `${ARCH}/${name}`);
  for (const name of [...KEPT, ...makefiles]) {
    await rename(path.join(tree, name), path.join(kdir, name));
  }
  for (const name of UNUSED_SCRIPTS) {
    await rm(path.join(kdir, 'scripts', name), { recursive: true, force: true });
  }
}
