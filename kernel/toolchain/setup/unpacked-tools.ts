/** Debian packages that are unpacked in the cache instead of installed. Each root is laid out like `/`. */
import { existsSync, readdirSync } from 'node:fs';
import { readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { cacheFolder } from '../../host/cache.js';

export const TOOLS_KIND = 'tools';

function list(folder: string): string[] {
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

/** The finished roots. Locks and unfinished ones have a dot in their names. */
export function unpackedRoots(): string[] {
  return list(cacheFolder(TOOLS_KIND))
    .filter((name) => !name.includes('.'))
    .map((name) => cacheFolder(TOOLS_KIND, name));
}

export function programFolders(root: string): string {
  return `${root}/usr/bin:${root}/bin`;
}

/** Such as `usr/lib/x86_64-linux-gnu`. The target's folder of that form holds only linker scripts. */
function hostFolders(root: string, parent: string): string[] {
  return list(path.join(root, parent))
    .filter((name) => name.includes('-linux-') && !name.startsWith('riscv64'))
    .map((name) => path.join(root, parent, name));
}

/** The variables that let the programs of a root find their own files. */
export function rootEnvironment(root: string): Record<string, string> {
  const prepend = (name: string, folders: string[]): string =>
    [...folders, process.env[name]].filter(Boolean).join(':');
  const libraries = [...hostFolders(root, 'usr/lib'), ...hostFolders(root, 'lib')];
  const env: Record<string, string> = { PATH: prepend('PATH', [programFolders(root)]) };
  if (libraries.length) env.LD_LIBRARY_PATH = prepend('LD_LIBRARY_PATH', libraries);
  if (existsSync(`${root}/usr/bin/bison`)) env.BISON_PKGDATADIR = `${root}/usr/share/bison`;
  if (existsSync(`${root}/usr/bin/m4`)) env.M4 = `${root}/usr/bin/m4`;
  if (existsSync(`${root}/usr/include/stdio.h`)) {
    // The host's C library headers are here too, and Kbuild's own programs need them.
    const includes = [...hostFolders(root, 'usr/include'), `${root}/usr/include`];
    env.HOSTCFLAGS = includes.map((folder) => `-idirafter ${folder}`).join(' ');
    env.HOSTLDFLAGS = libraries.map((folder) => `-B${folder}`).join(' ');
  }
  return env;
}

/** Drops what no build reads, and makes the host's `libc.so` script name no installed archive. */
export async function adaptRoot(root: string): Promise<void> {
  const unused = [
    ...['doc', 'info', 'locale', 'man'].map((name) => `usr/share/${name}`),
    ...list(`${root}/usr/bin`)
      .filter((name) => name.includes('lto-dump'))
      .map((name) => `usr/bin/${name}`),
  ];
  for (const name of unused) await rm(path.join(root, name), { recursive: true, force: true });

  for (const script of hostFolders(root, 'usr/lib').map((folder) => `${folder}/libc.so`)) {
    if (!existsSync(script)) continue;
    const text = await readFile(script, 'utf8');
    await writeFile(script, text.replace(/\S+\/(libc_nonshared\.a)/, '$1'));
  }
}
