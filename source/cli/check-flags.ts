import type { InferredOptionTypes, Options } from 'yargs';
import { UserError } from '../../kernel/host/user-error.js';
import type { Shard } from '../batch/shard.js';
import { isArchivePath, type TrustOptions } from '../target/options.js';
import type { CheckOptions } from './check.js';
import { JSON_FLAG, text, wholeNumber } from './flags.js';

/** A submission takes seconds. This leaves room for a build that meets its own limits. */
export const DEFAULT_TIMEOUT_SECONDS = 600;
const JOBS = [1, 1024] as const;
const SECONDS = [1, 86_400] as const;
const OTHERS = "Other people's code:";

/** For every command that takes a zip. */
export const TRUST_FLAGS = {
  trust: {
    type: 'boolean',
    describe: "Where there is no sandbox for it, run a zip's Makefile or TypeScript anyway",
    group: OTHERS,
  },
  'own-makefile': {
    type: 'boolean',
    describe: "Where there is no sandbox, build a zip's C with our Makefile, not with its own",
    group: OTHERS,
  },
} satisfies Record<string, Options>;

export const CHECK_FLAGS = {
  json: JSON_FLAG,
  junit: text('Also write them to this file as JUnit XML', 'Reports:'),
  csv: text('Also write them to this file as CSV', 'Reports:'),
  jobs: text('How many to grade at once (default: one a core, as memory allows)', 'Batch:'),
  timeout: text(`Seconds that one may take (default ${DEFAULT_TIMEOUT_SECONDS})`, 'Batch:'),
  shard: text('Grade only part i of n, given as i/n', 'Batch:'),
  fresh: { type: 'boolean', describe: 'Reuse no result of an earlier run', group: 'Batch:' },
  sandbox: { type: 'boolean', describe: 'Isolate folders and files as zips are', group: OTHERS },
  ...TRUST_FLAGS,
} satisfies Record<string, Options>;

export function trustOptions({
  driver,
  trust,
  'own-makefile': ownMakefile,
}: InferredOptionTypes<typeof TRUST_FLAGS> & { driver?: string }): TrustOptions {
  if (!ownMakefile) return trust ? { withoutSandbox: 'trusted' } : {};
  if (trust)
    throw new UserError('--trust runs their Makefile, and --own-makefile does not. Give just one.');
  if (driver !== undefined && !isArchivePath(driver))
    throw new UserError(`--own-makefile is for a .zip. ${driver} would be built as your own code.`);
  return { withoutSandbox: 'own-makefile' };
}

function parseShard(value: string): Shard {
  const [index = 0, count = 0] = /^(\d{1,6})\/(\d{1,6})$/.exec(value)?.slice(1).map(Number) ?? [];
  if (index >= 1 && index <= count) return { index, count };
  throw new UserError(`--shard takes i/n with i from 1 to n, such as 2/4, not "${value}".`);
}

export function checkOptions(
  flags: InferredOptionTypes<typeof CHECK_FLAGS> & { drivers?: string[] },
): CheckOptions {
  const { drivers = [], json, junit, csv, jobs, timeout, shard, fresh } = flags;
  return {
    drivers,
    json,
    junit,
    csv,
    jobs: jobs === undefined ? undefined : wholeNumber('jobs', jobs, JOBS),
    timeout:
      timeout === undefined ? undefined : wholeNumber('timeout', timeout, SECONDS, 'seconds'),
    shard: shard === undefined ? undefined : parseShard(shard),
    fresh,
    // Whoever does not want a Makefile run does not want a folder's run either.
    sandbox: flags.sandbox || flags['own-makefile'],
    ...trustOptions(flags),
  };
}
