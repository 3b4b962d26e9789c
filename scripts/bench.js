/** Runs the benchmarks from a bundle, since that is the form in which users run the code. */
import path from 'node:path';
import process from 'node:process';
import { pathToFileURL } from 'node:url';
import { build } from 'tsup';

const outDir = 'node_modules/.cache/bench';

process.chdir(path.join(import.meta.dirname, '..'));
await build({
  config: false,
  entry: ['test/bench/index.ts', 'test/bench/processes/*.ts'],
  outDir,
  format: 'esm',
  target: 'node20',
  clean: true,
  silent: true,
  minifySyntax: true,
  removeNodeProtocol: false,
  skipNodeModulesBundle: true,
  outExtension: () => ({ js: '.mjs' }),
});
await import(pathToFileURL(path.join(outDir, 'index.mjs')).href);
