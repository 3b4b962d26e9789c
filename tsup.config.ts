import { readFileSync, rmSync } from 'node:fs';
import { defineConfig, type Options } from 'tsup';
import { compile } from './kernel/toolchain/typescript/compiler.js';
import type { Precompiled } from './kernel/toolchain/typescript/typescript-driver.js';
import { generateDispatcher } from './machine/engine/dispatcher.js';
import { licenceNotices } from './scripts/licence-notices.js';
import { PACKAGE_ALIASES, replaceInkOutput } from './scripts/patches/index.js';
import { plainScript } from './scripts/plain-script.js';

const text = readFileSync('kernel/drivers/kfetch-ts/kfetch.ts', 'utf8');
const precompiled: Precompiled = { text, compilation: compile(text) };

const libraries = { index: 'source/library/index.ts', driver: 'kernel/drivers/api/index.ts' };
/** Types take several times as long as the rest, and only an installed package needs them. */
const isForPackage = process.env.npm_lifecycle_event === 'prepare';

const notices = licenceNotices('dist/THIRD-PARTY-NOTICES.txt');

const shared = {
  target: 'node20',
  removeNodeProtocol: false,
  // Loading Ink's several hundred files one by one would take most of the start-up.
  noExternal: [/./],
  // Writes constants into the code that uses them, which the machine's slow paths feel.
  minifySyntax: true,
  define: {
    // React's development build is slow, and its memory grows with every frame.
    'process.env.NODE_ENV': '"production"',
    PRECOMPILED_DRIVER: JSON.stringify(JSON.stringify(precompiled)),
    PREGENERATED_DISPATCHER: JSON.stringify(Buffer.from(generateDispatcher()).toString('base64')),
  },
  esbuildPlugins: [notices],
  esbuildOptions(options) {
    options.alias = PACKAGE_ALIASES;
    // Ink would load React's developer tools from this file.
    options.external = ['./devtools.js'];
  },
} satisfies Options;

// The builds write to `dist` at the same time, so none can be the one to empty it.
rmSync('dist', { recursive: true, force: true });

export default defineConfig([
  {
    ...shared,
    format: 'esm',
    entry: {
      ...libraries,
      cli: 'cli.tsx',
      'check-worker': 'source/kfetch/live/check-worker.ts',
      'batch-worker': 'source/batch/worker.ts',
      'script-grader': 'source/batch/script-grader.ts',
    },
    dts: isForPackage && { entry: libraries, compilerOptions: { stripInternal: true } },
    // Bundled CommonJS packages still require Node's own modules.
    banner: {
      js: "import { createRequire as newRequire } from 'node:module'; const require = newRequire(import.meta.url);",
    },
  },
  {
    ...shared,
    format: 'cjs',
    entry: {
      'session-start': 'source/session/worker-start.ts',
      'session-worker': 'source/kfetch/live/session-worker.ts',
    },
    shims: true,
    minifyWhitespace: true,
  },
  {
    ...shared,
    // A script in all but its top-level `await`, which Ink needs and only this format allows.
    format: 'esm',
    entry: { 'dashboard-script': './source/dashboard/index.tsx' },
    splitting: false,
    minifyWhitespace: true,
    define: {
      ...shared.define,
      'import.meta.url': 'scriptUrl',
      // Without this, Ink finds no developer tools, even if `DEV` is set.
      'import.meta.resolve': 'undefined',
      // Yoga would read its inlined WebAssembly through `fetch`, which Node is slow to load.
      fetch: 'undefined',
    },
    banner: { js: "const scriptUrl = require('node:url').pathToFileURL(__filename).href;" },
    esbuildPlugins: [plainScript, replaceInkOutput, ...shared.esbuildPlugins],
  },
]);
