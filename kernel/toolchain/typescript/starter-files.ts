import { readdir, readFile } from 'node:fs/promises';
import path from 'node:path';
import { packageRoot } from '../../host/package-root.js';
import { bundledTypeScriptDriver } from './index.js';
import { API_SPECIFIER } from './sources.js';

const API_FOLDER = path.join(packageRoot, 'kernel', 'drivers', 'api');
const TYPES_FOLDER = 'kfetch-tui-types';

/** Needs no package: not even Node's types, which a driver must not use. */
const TSCONFIG = {
  compilerOptions: {
    target: 'ES2022',
    lib: ['ES2023'],
    module: 'ESNext',
    moduleResolution: 'Bundler',
    types: [],
    strict: true,
    noEmit: true,
    isolatedModules: true,
    allowImportingTsExtensions: true,
    paths: { [API_SPECIFIER]: [`./${TYPES_FOLDER}/index.ts`] },
  },
};

/**
 * A driver to edit, as texts by relative path; the main file is first. The others serve only the
 * editor: a copy of the API's own source, and the settings that lead to it.
 */
export async function typeScriptStarterFiles(): Promise<Map<string, string>> {
  const files = new Map([
    [path.basename(bundledTypeScriptDriver), await readFile(bundledTypeScriptDriver, 'utf8')],
    ['tsconfig.json', `${JSON.stringify(TSCONFIG, null, 2)}\n`],
  ]);
  for (const name of (await readdir(API_FOLDER)).sort()) {
    files.set(`${TYPES_FOLDER}/${name}`, await readFile(path.join(API_FOLDER, name), 'utf8'));
  }
  return files;
}
