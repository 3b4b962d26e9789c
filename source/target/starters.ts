/** The drivers that `init` writes. */
import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import {
  bundledCDriver,
  exampleFolder,
  type ExampleName,
  EXAMPLES,
} from '../../kernel/drivers/index.js';

/** Texts by relative path. */
export type Files = ReadonlyMap<string, string>;

async function filesIn(folder: string): Promise<Files> {
  const files = new Map<string, string>();
  for (const name of (await readdir(folder)).sort()) {
    files.set(name, await readFile(path.join(folder, name), 'utf8'));
  }
  return files;
}

export interface Starter {
  files(): Promise<Files>;
  /** The file to edit. */
  readonly main: string;
}

/** The toolchain loads only here, since the help loads this file too. */
const typeScriptFiles = async (): Promise<Files> =>
  (await import('../../kernel/toolchain/typescript/starter-files.js')).typeScriptStarterFiles();

/** The kfetch driver in each language. */
export const STARTERS = {
  c: { files: () => filesIn(bundledCDriver), main: 'kfetch_mod.c' },
  ts: { files: typeScriptFiles, main: 'kfetch.ts' },
} satisfies Record<string, Starter>;

export const exampleStarter = (name: ExampleName): Starter => ({
  files: () => filesIn(exampleFolder(name)),
  main: `${EXAMPLES[name].module}.c`,
});
