import { defineConfig } from 'vitest/config';

/** Tests named `*.linux.test.ts` need the Linux set-up, and `*.slow.test.ts` kernels of their own. */
const linuxTests = 'test/**/*.linux.test.{ts,tsx}';
const slowTests = 'test/**/*.slow.test.ts';

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'quick',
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
