import { writeFile } from 'node:fs/promises';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import { FileType, packCpio } from '../../kernel/linux/boot/cpio.js';
import { compileCProgram } from './c-program.js';
import { linuxInstallation } from './linux.js';

/** Writes an initramfs whose `/init` and `/bin/sh` are `line-shell.c`, and gives its path. */
export async function writeShellInitramfs(folder: string): Promise<string> {
  const source = path.join(import.meta.dirname, '../fixtures/console/line-shell.c');
  const data = await compileCProgram((await linuxInstallation()).toolchain, { file: source });
  const archive = packCpio([
    { name: 'bin', mode: FileType.folder | 0o755 },
    ...['init', 'bin/sh'].map((name) => ({ name, mode: FileType.file | 0o755, data })),
  ]);
  const file = path.join(folder, 'initramfs.cpio.gz');
  await writeFile(file, gzipSync(archive));
  return file;
}
