import type { Options } from 'yargs';

export const INIT_FLAGS = {
  lang: {
    choices: ['c', 'ts'] as const,
    default: 'c' as const,
    describe: "The driver's language",
  },
} satisfies Record<string, Options>;
