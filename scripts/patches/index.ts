/**
 * Every change that we make to other packages as they are bundled, each with its reason. The build
 * fails if a patch's file is no longer bundled, or no longer has the text that the patch replaces.
 */
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';

interface Patch {
  /** The file's path below `node_modules`. */
  readonly file: string;
  /** Text that must occur exactly once in the file. */
  readonly find: string;
  /** The new text, in which `$&` stands for the old. */
  readonly replace: string;
}

const quotedPath = (relative: string): string =>
  JSON.stringify(fileURLToPath(new URL(relative, import.meta.url))).replaceAll('$', '$$$$');

const PATCHES: readonly Patch[] = [
  {
    // A key must show within 50 ms. At 200×50, Ink's own `Output` needs about that much CPU time for
    // the median frame and over 100 ms for a slow one. Ours needs 7 ms and 30 ms.
    file: 'ink/build/renderer.js',
    find: "import Output from './output.js';",
    replace: `import Output from ${quotedPath('./ink-output.ts')};`,
  },
  {
    // `useInput` cannot report F1, and the console has to pass on the very bytes of each key.
    file: 'ink/build/hooks/use-input.js',
    find: 'inputHandler(input, key);',
    replace: 'inputHandler(input, { ...key, name: keypress.name, sequence: data });',
  },
  {
    // Ink drops the sequences that it has no name for, which include the mouse's reports.
    file: 'ink/build/components/App.js',
    find: 'if (isCompleteControlSequence(event)) {',
    replace: 'if (false) {',
  },
  {
    // The import hides `process.env.DEV` from the bundler, which sets it to false in order to leave
    // out React's developer tools.
    file: 'ink/build/reconciler.js',
    find: "import process from 'node:process';",
    replace: '',
  },
  {
    // Ink measures every row of every frame. Our own measure gives the same widths, and does not
    // need string-width, which is slow to load, for lines and blocks.
    file: 'widest-line/index.js',
    find: "import stringWidth from 'string-width';",
    replace: `import { textWidth } from ${quotedPath('../../source/text/line.ts')};
      const stringWidth = (line) => textWidth(line.replace(/\\x1b\\[[\\d;]*m/g, ''));`,
  },
  {
    // Yoga would read its inlined WebAssembly through `fetch`, which Node is slow to load.
    file: 'yoga-layout/dist/binaries/yoga-wasm-base64-esm.js',
    find: 'var loadYoga =',
    replace: 'const fetch = undefined; $&',
  },
];

const patchFor = (path: string): Patch | undefined =>
  PATCHES.find(({ file }) => path.replaceAll('\\', '/').endsWith(`/node_modules/${file}`));

const outdated = ({ file }: Patch, reason: string): string =>
  `The patch for ${file} no longer applies, because ${reason}. Update or remove it in scripts/patches/index.ts.`;

/** Returns the text of a file, with its patch if it has one. */
export function applyPatch(path: string, text = readFileSync(path, 'utf8')): string {
  const patch = patchFor(path);
  if (!patch) return text;
  if (text.split(patch.find).length !== 2)
    throw new Error(outdated(patch, `the file does not have "${patch.find}" exactly once`));
  return text.replace(patch.find, patch.replace);
}

export const patchInk: Plugin = {
  name: 'patch-ink',
  setup(build) {
    const unused = new Set(PATCHES);
    build.onLoad({ filter: /node_modules/ }, ({ path }) => {
      const patch = patchFor(path);
      if (!patch) return undefined;
      unused.delete(patch);
      return { contents: applyPatch(path) };
    });
    build.onEnd(() => ({
      errors: [...unused].map((patch) => ({ text: outdated(patch, 'the file is not bundled') })),
    }));
  },
};

/**
 * Loading string-width builds the set of all emoji, which takes longer than loading Ink, and yargs
 * and Ink bring several copies. With this, a copy loads only when it gets text that is not ASCII.
 */
export const lazyStringWidth: Plugin = {
  name: 'lazy-string-width',
  setup(build) {
    // Resolving the package by name, and wrapping its default export, needs no path or text of it.
    build.onResolve({ filter: /^string-width$/ }, async ({ path, kind, resolveDir }) => {
      if (kind === 'require-call') return undefined;
      const real = await build.resolve(path, { kind: 'require-call', resolveDir });
      return { path: real.path, errors: real.errors, suffix: '?lazy' };
    });
    const contents = `export default (text, options) =>
      typeof text === 'string' && /^[ -~]*$/.test(text) ? text.length : require('string-width').default(text, options);`;
    build.onLoad({ filter: /string-width/ }, ({ suffix }) => (suffix ? { contents } : undefined));
  },
};
