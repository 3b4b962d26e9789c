import { readdir, readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import type { DriverProject } from '../../guest/driver.js';
import { packageRoot } from '../../host/package-root.js';
import { normalise } from '../../host/source-text.js';
import { UserError } from '../../host/user-error.js';
import { API_SPECIFIER } from './sources.js';
import { TypeScriptDriver } from './typescript-driver.js';

const INIT_HINT = '`kfetch-tui init DIR --lang ts` writes one to start from.';

/** The model answer in TypeScript. */
export const bundledTypeScriptDriver = path.join(packageRoot, 'kernel/drivers/kfetch-ts/kfetch.ts');

/** Whether a path is named like the main file of a TypeScript driver. */
export const isTypeScriptDriverPath = (name: string): boolean => /(?<!\.d)\.m?ts$/i.test(name);

/**
 * The main file of the TypeScript driver that a path names, if it names one. A folder without C
 * files does if one `.ts` file in it declares a module.
 */
export async function findTypeScriptDriver(name: string): Promise<string | undefined> {
  const entries = await readdir(name).catch(() => undefined);
  if (!entries) return isTypeScriptDriverPath(name) ? name : undefined;
  if (entries.some((entry) => /\.c$/i.test(entry))) return undefined;
  const files = entries.filter(isTypeScriptDriverPath).map((entry) => path.join(name, entry));
  const mains = [];
  for (const file of files) {
    const text = await readFile(file).then(normalise, () => '');
    if (text.includes(API_SPECIFIER) && text.includes('module_init')) mains.push(file);
  }
  if (mains.length < 2) return mains[0];
  throw new UserError(`${name} holds several drivers: ${mains.join(', ')}. Name one of them.`);
}

/** Throws the `UserError` that `openTypeScriptDriver` would, without reading the driver. */
export async function checkTypeScriptDriverPath(name: string): Promise<void> {
  const stats = await stat(name).catch(({ code, message }: NodeJS.ErrnoException) => {
    const isMissing = code === 'ENOENT' || code === 'ENOTDIR';
    throw new UserError(
      isMissing
        ? `${name} does not exist. Name a driver's .ts file; ${INIT_HINT}`
        : `Cannot read ${name}: ${message}`,
    );
  });
  if (!stats.isFile() || !isTypeScriptDriverPath(name)) {
    throw new UserError(`${name} is not a TypeScript driver. Name its .ts file; ${INIT_HINT}`);
  }
}

/** Opens a driver's main file. Faults in its text are left for `build` to report. */
export async function openTypeScriptDriver(name: string): Promise<DriverProject> {
  await checkTypeScriptDriverPath(name);
  const driver = new TypeScriptDriver(path.resolve(name));
  // Following the imports settles which folder to watch, and the first build reuses the work.
  await driver.fingerprint();
  return driver;
}
