import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { PACKAGE_ALIASES } from './scripts/patches/index.js';

/** docs/architecture.md says which tests belong to which project. */
const endToEndTests = 'test/**/*.e2e.test.ts';
const linuxTests = 'test/**/*.linux.test.{ts,tsx}';
const slowTests = 'test/**/*.slow.test.ts';
const inkFiles = /node_modules\/(ink\/build|ink-testing-library)\//;
const inkOutput = `${import.meta.dirname}/scripts/patches/ink-output.ts`;

export default defineConfig({
  test: {
    // Vitest would leave a core unused, which on two cores doubles the time.
    maxWorkers: availableParallelism(),
    reporters: ['default', './test/support/skip-reporter.ts'],
    coverage: {
      include: ['{source,kernel,machine}/**/*.{ts,tsx}'],
      exclude: ['test/**', 'kernel/drivers/**', '**/*.d.ts'],
      reportOnFailure: true,
      reporter: ['text-summary', 'html', 'json-summary'],
    },
    projects: [
      {
        // Tests draw with the same patched Ink as the product does.
        resolve: { alias: { 'widest-line': PACKAGE_ALIASES['widest-line'] } },
        plugins: [
          {
            name: 'replace-ink-output',
            enforce: 'pre',
            resolveId: (id, importer = '') =>
              id === './output.js' && inkFiles.test(importer) ? inkOutput : undefined,
          },
        ],
        test: {
          name: 'quick',
          server: { deps: { inline: [inkFiles] } },
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [endToEndTests, linuxTests, slowTests],
          // Files that share a process also share the loaded modules, and V8's optimised code.
          isolate: false,
          testTimeout: 60_000,
        },
      },
      { test: { name: 'e2e', include: [endToEndTests], testTimeout: 120_000 } },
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
