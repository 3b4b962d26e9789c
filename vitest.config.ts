import { defineConfig } from 'vitest/config';
import { applyPatch } from './scripts/patches/index.js';

/** Tests named `*.linux.test.ts` need the Linux set-up, and `*.slow.test.ts` kernels of their own. */
const linuxTests = 'test/**/*.linux.test.{ts,tsx}';
const slowTests = 'test/**/*.slow.test.ts';
const inkFiles = /node_modules\/(ink\/build|ink-testing-library|widest-line)\//;

export default defineConfig({
  test: {
    projects: [
      {
        // Tests draw with the same patched Ink as the product does.
        plugins: [
          {
            name: 'patch-ink',
            enforce: 'pre',
            load: (id) => (inkFiles.test(id) ? applyPatch(id) : undefined),
          },
        ],
        test: {
          name: 'quick',
          server: { deps: { inline: [inkFiles] } },
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [linuxTests, slowTests],
          testTimeout: 60_000,
        },
      },
      {
        test: { name: 'linux', include: [linuxTests], testTimeout: 180_000, hookTimeout: 180_000 },
      },
      {
        // Each file builds its kernel first, on all cores.
        test: {
          name: 'slow',
          include: [slowTests],
          testTimeout: 600_000,
          hookTimeout: 7_200_000,
          fileParallelism: false,
        },
      },
    ],
  },
});
