import { isBuiltin } from 'node:module';
import type { Plugin } from 'esbuild';

const namespace = 'required-builtin';

/**
 * Leaves a bundle in module format without any `import` or `export`, so that `runCompiled` in
 * kernel/host/compiled-script.ts can run it as a script.
 */
export const plainScript: Plugin = {
  name: 'plain-script',
  setup(build) {
    build.onResolve({ filter: /./ }, ({ path, kind, resolveDir }) => {
      if (kind === 'entry-point') return { path, namespace: 'entry', pluginData: resolveDir };
      return isBuiltin(path) && kind !== 'require-call' ? { path, namespace } : undefined;
    });
    build.onLoad({ filter: /./, namespace: 'entry' }, ({ path, pluginData }) => ({
      contents: `import * as entry from ${JSON.stringify(path)}; Object.assign(scriptExports, entry);`,
      resolveDir: pluginData as string,
    }));
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};
