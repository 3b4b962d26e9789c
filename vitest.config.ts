import { defineConfig } from 'vitest/config';

/** Tests named `*.linux.test.ts` need the Linux set-up; all others are quick. */
const linuxTests = 'test/**/*.linux.test.{ts,tsx}';

export default defineConfig({
  test: {
    projects: [
      {
        test: {
          name: 'quick',
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [linuxTests],
          testTimeout: 60_000,
        },
      },
      {
        test: { name: 'linux', include: [linuxTests], testTimeout: 180_000, hookTimeout: 180_000 },
      },
    ],
  },
});
