import { lstat, mkdir, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { shellQuote } from '../../kernel/linux/build/shell-quote.js';
import { ExitCode, UserError } from '../../kernel/user-error.js';

/** Those of the names that are in use in the folder, also by a link that leads nowhere. */
async function takenNames(folder: string, names: readonly string[]): Promise<string[]> {
  const stats = await Promise.allSettled(names.map((name) => lstat(path.join(folder, name))));
  return names.filter((_, index) => stats[index]?.status === 'fulfilled');
}

/** Writes all of the files or none. */
async function copyDriver(folder: string, names: readonly string[]): Promise<void> {
  const written: string[] = [];
  try {
    await mkdir(folder, { recursive: true });
    for (const name of names) {
      const content = await readFile(path.join(bundledCDriver, name));
      const file = path.join(folder, name);
      // Not copyFile: the package may be installed read-only, and the copy is for editing.
      await writeFile(file, '', { flag: 'wx' });
      written.push(file);
      await writeFile(file, content);
    }
  } catch (error) {
    await Promise.allSettled(written.map((file) => rm(file)));
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new UserError(
      `Cannot write the driver to ${folder}: ${reason}. Name a folder that you can write to.`,
    );
  }
}

/** Writes the bundled C driver into a folder, for the user to edit. It never overwrites a file. */
export async function initCommand({ folder }: { folder: string }): Promise<number> {
  if (folder === '') throw new UserError('Name a folder for the driver: kfetch-tui init my-driver');
  const names = (await readdir(bundledCDriver)).sort();
  const taken = await takenNames(folder, names);
  if (taken.length > 0) {
    throw new UserError(
      `${folder} already has ${taken.join(', ')}, so nothing was written. ` +
        'Name another folder, or move what is there away.',
    );
  }
  await copyDriver(folder, names);

  const argument = shellQuote(folder.startsWith('-') ? `./${folder}` : folder);
  process.stdout.write(
    `Wrote ${names.join(', ')} to ${folder}.\n\n` +
      `Open the dashboard:\n  kfetch-tui ${argument}\n\n` +
      `Then edit ${path.join(folder, 'kfetch_mod.c')}. Each save reloads it.\n`,
  );
  return ExitCode.ok;
}
