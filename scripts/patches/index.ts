/** What the build puts in the place of other packages' modules. Each file here gives its reason. */
import path from 'node:path';
import type { Plugin } from 'esbuild';

const here = (file: string): string => path.resolve('scripts/patches', file);

export const PACKAGE_ALIASES = {
  'string-width': here('string-width.js'),
  'widest-line': here('widest-line.js'),
};

/** An alias can name only a package, and Ink's `Output` is one file within it. */
export const replaceInkOutput: Plugin = {
  name: 'replace-ink-output',
  setup(build) {
    const errors = [
      { text: 'Ink no longer imports ./output.js. Update or remove scripts/patches.' },
    ];
    build.onResolve({ filter: /^\.\/output\.js$/ }, ({ importer }) => {
      if (!/[\\/]ink[\\/]build[\\/]/.test(importer)) return undefined;
      errors.length = 0;
      return { path: here('ink-output.ts') };
    });
    build.onEnd(() => ({ errors }));
  },
};
