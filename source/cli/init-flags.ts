import type { Options } from 'yargs';
import { EXAMPLES } from '../../kernel/drivers/index.js';
import { text } from './flags.js';

/** A line for each example, for the help and for errors. */
export const EXAMPLE_LINES: readonly string[] = Object.entries(EXAMPLES).map(
  ([name, { summary }]) => `${name}: ${summary}`,
);

export const INIT_FLAGS = {
  lang: {
    choices: ['c', 'ts'] as const,
    default: 'c' as const,
    describe: "The driver's language",
  },
  example: text(
    ['Write this example in C, instead of kfetch', ...EXAMPLE_LINES].join('\n'),
    'Options:',
  ),
} satisfies Record<string, Options>;
