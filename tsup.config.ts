import path from 'node:path';
import { defineConfig } from 'tsup';

export default defineConfig({
  entry: { cli: 'cli.tsx', 'session-worker': 'source/session/worker.ts' },
  format: 'esm',
  target: 'node20',
  clean: true,
  removeNodeProtocol: false,
  // Loading Ink's several hundred files one by one would take most of the start-up.
  noExternal: [/^(?!react-devtools-core$)/],
  external: ['react-devtools-core'],
  // React's development build is slow, and its memory grows with every frame.
  define: { 'process.env.NODE_ENV': '"production"' },
  esbuildPlugins: [
    {
      name: 'compositor',
      setup(build) {
        build.onLoad({ filter: /[\\/]ink[\\/]build[\\/]output\.js$/ }, () => ({
          contents: "export { default } from './compositor.ts';",
          resolveDir: path.resolve('source/dashboard'),
        }));
      },
    },
  ],
  // Bundled CommonJS packages still require Node's own modules.
  banner: {
    js: "import { createRequire as newRequire } from 'node:module'; const require = newRequire(import.meta.url);",
  },
});
