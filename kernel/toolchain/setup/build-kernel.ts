import { readFile } from 'node:fs/promises';
import { availableParallelism, totalmem } from 'node:os';
import path from 'node:path';
import { runOrThrow } from '../../host/run-tool.js';
import { configureKernel } from './configure-kernel.js';
import type { KernelConfig } from './kernel-config.js';
import type { Job } from './setup-progress.js';
import type { Toolchain } from './toolchain.js';

/** Nothing of the host or the day goes into the Image, and no `+` into the release. */
const REPRODUCIBLE = {
  KBUILD_BUILD_USER: 'kfetch',
  KBUILD_BUILD_HOST: 'kfetch-tui',
  KBUILD_BUILD_TIMESTAMP: 'Thu Jan  1 00:00:00 UTC 1970',
  KBUILD_BUILD_VERSION: '1',
  LOCALVERSION: '',
};

/** For the kernel alone, not its modules. They shorten the build and leave `-O2` as it is. */
const COMPILER_FLAGS = [
  // No warnings, so no record of macro expansions for them. Nor can a newer compiler's stop the build.
  '-w -ftrack-macro-expansion=0',
  // An emulator has no pipeline to schedule for.
  '-fno-schedule-insns -fno-schedule-insns2',
  // Most files then compile without a garbage collection.
  '-pipe --param=ggc-min-heapsize=400000',
].join(' ');

/** Variables that steer make or Kbuild. A kernel developer's shell may have any of them set. */
const STEERING =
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

export interface KernelBuild {
  /** Our own copy of the source, which is built in place. */
  readonly tree: string;
  readonly version: string;
  /** The user's options, to lay over the default config. */
  readonly extra?: KernelConfig;
  readonly toolchain: Toolchain;
}

/** Builds the Image and what modules link against. Returns the release. */
export async function buildKernel(
  { tree, version, extra, toolchain }: KernelBuild,
  { signal, report }: Job,
): Promise<string> {
  const inherited = Object.keys(process.env).filter((name) => STEERING.test(name));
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
          ...Object.fromEntries(inherited.map((name) => [name, undefined])),
          ...toolchain.env,
          ...REPRODUCIBLE,
          TMPDIR: tree,
        },
        signal,
        onLine,
        failure:
          `Linux ${version} did not build with ${toolchain.crossCompile}gcc. ` +
          `Mend the cause below, or try another ${extra ? '--kconfig, ' : ''}--linux-source or --cross-compile.`,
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
