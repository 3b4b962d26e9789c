import { mkdir, readdir, rename, rm } from 'node:fs/promises';
import path from 'node:path';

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
