import { existsSync } from 'node:fs';
import { copyFile, mkdir, rename } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import path from 'node:path';
import { KERNEL_TOOLS } from '../../kernel/host/required-tools.js';
import { runOrThrow } from '../../kernel/host/run-tool.js';
import { Apt } from '../../kernel/toolchain/setup/apt.js';
import { entryFolder, makeEntry } from '../../kernel/toolchain/setup/cache-entry.js';
import { ensureToolchain } from '../../kernel/toolchain/setup/toolchain.js';

const SOURCE = 'linux-source-6.1';

/** These shorten the build and leave the code as it is. */
const QUICKER = 'KCFLAGS=-w -ftrack-macro-expansion=0 -pipe --param=ggc-min-heapsize=400000';

/**
 * What a course hands out: the Image of a whole `defconfig`, and its build tree with no vmlinux.
 * The first call takes a quarter of an hour on two cores. The cache keeps the result.
 */
export function courseKernel() {
  const entry = entryFolder('course', { source: SOURCE, host: process.arch });
  const files = { image: path.join(entry, 'Image'), kdir: path.join(entry, 'devkit') };
  return makeEntry(entry, {
    read: () => (existsSync(files.image) ? files : undefined),
    async make({ output, scratch, signal }) {
      const { crossCompile, env } = await ensureToolchain(KERNEL_TOOLS);
      const tree = path.join(scratch, 'tree');
      const run = (command, ...args) =>
        runOrThrow(command, args, { cwd: tree, env, signal, failure: `${command} failed.` });
      const make = (...args) => run('make', 'ARCH=riscv', `CROSS_COMPILE=${crossCompile}`, ...args);

      await mkdir(tree);
      await new Apt(path.join(scratch, 'apt'), signal).extract([SOURCE], scratch);
      await run('tar', '--strip-components=1', '-xf', `${scratch}/usr/src/${SOURCE}.tar.xz`);
      await make('defconfig');
      await make(`-j${availableParallelism()}`, QUICKER, 'Image', 'modules_prepare');

      // The modules of `defconfig` are not built, so the kernel's own symbols are all there are.
      await copyFile(path.join(tree, 'vmlinux.symvers'), path.join(tree, 'Module.symvers'));
      await rename(path.join(tree, 'arch/riscv/boot/Image'), path.join(output, 'Image'));
      const products = ['vmlinux', 'vmlinux.*', 'System.map', '.tmp_*', '*.a', '*.o', '.*.cmd'];
      const matches = products.flatMap((name) => ['-o', '-name', name]).slice(1);
      await run('find', '.', '-type', 'f', '(', ...matches, ')', '-delete');
      await rename(tree, path.join(output, 'devkit'));
    },
  });
}
