import type { EsbuildPlugin } from './esbuild-plugin.js';

/**
 * Loading string-width builds the set of all emoji and a segmenter, which takes longer than loading
 * Ink itself; and yargs and Ink bring several copies. In the bundle, each copy loads only once it
 * is given a text that is not plain ASCII.
 */
export const lazyStringWidth: EsbuildPlugin = {
  name: 'lazy-string-width',
  setup(build) {
    build.onLoad(
      { filter: /[\\/]node_modules[\\/]string-width[\\/]index\.js$/ },
      ({ path, suffix }) => {
        if (suffix) return undefined;
        const real = JSON.stringify(`${path}?real`);
        return {
          contents: `export default (text, options) =>
          typeof text === 'string' && /^[ -~]*$/.test(text) ? text.length : require(${real}).default(text, options);`,
        };
      },
    );
  },
};
