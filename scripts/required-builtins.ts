import { isBuiltin } from 'node:module';
import type { EsbuildPlugin } from './esbuild-plugin.js';

const namespace = 'required-builtin';

/** Takes Node's own modules by `require`, so that a bundle in module format has no `import` left. */
export const requiredBuiltins: EsbuildPlugin = {
  name: namespace,
  setup(build) {
    build.onResolve({ filter: /^[\w:/]+$/ }, ({ path, kind }) =>
      isBuiltin(path) && kind !== 'require-call' ? { path, namespace } : undefined,
    );
    build.onLoad({ filter: /./, namespace }, ({ path }) => ({
      contents: `module.exports = require('${path}');`,
    }));
  },
};
