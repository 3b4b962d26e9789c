/** Which files of a devkit a module's build can read. */
import { statSync } from 'node:fs';
import path from 'node:path';
import { filesUnder } from '../setup/plain-copy.js';
import { isDevkit, separateSourceOf } from './devkit.js';

const WHOLE_PARTS = /^(include|scripts|arch\/riscv\/include)(\/|$)|^arch\/riscv\/[^/]+$/;
/** What only the kernel's own build needs, and the link from an `O=` folder to its source. */
const UNUSED =
  /^(\.git|Documentation|source|tools|arch\/(?!riscv$)[^/]+|scripts\/dtc\/include-prefixes)$|\.(o|a|cmd)$/;
/** Some drivers include a private header, such as `<../fs/proc/internal.h>`. Deeper ones are 500 MB. */
const PRIVATE_HEADER_DEPTH = 3;
/** A larger file at the top is a `vmlinux` or the like. */
const MAX_TOP_FILE_BYTES = 4 << 20;

function partsOf(tree: string): [string, string][] {
  return filesUnder(tree, (name, isFolder) => {
    if (UNUSED.test(name)) return false;
    if (WHOLE_PARTS.test(name)) return true;
    const file = path.join(tree, name);
    if (isFolder) return name.split('/').length <= PRIVATE_HEADER_DEPTH && !isDevkit(file);
    if (name.includes('/')) return name.endsWith('.h');
    return name === 'Module.symvers' || statSync(file).size <= MAX_TOP_FILE_BYTES;
  });
}

/**
 * The path of each file, by its name in a tree that was built in place. The Makefile of an `O=`
 * folder names the user's own folders, so the source's takes its place.
 */
export function devkitParts(kdir: string): Map<string, string> {
  const source = separateSourceOf(kdir);
  if (!source) return new Map(partsOf(kdir));
  const built = partsOf(kdir).filter(([name]) => name !== 'Makefile');
  return new Map([...partsOf(source), ...built]);
}
