/** `check` of several drivers, or of other people's. */
import { existsSync } from 'node:fs';
import type { Isolation } from '../../kernel/guest/driver.js';
import type { Progress } from '../../kernel/host/progress.js';
import { UserError } from '../../kernel/host/user-error.js';
import { optionsKey, programKey } from '../batch/kept-results.js';
import { defaultJobs, runJobs } from '../batch/pool.js';
import { type Shard, shardOf } from '../batch/shard.js';
import { Tally } from '../batch/tally.js';
import type { GradingJob } from '../batch/worker-process.js';
import type { Verdict } from '../check/verdict.js';
import type { CheckChoice } from '../kfetch/grade.js';
import { chooseIsolation } from '../target/archive/isolation.js';
import { isArchivePath, type SessionOptions } from '../target/options.js';
import { checkNamedKernel, PreparedKernels } from '../target/prepared-kernels.js';
import { printNotes } from '../text/print.js';
import { withProgressBar } from './progress-bar.js';

export interface BatchOptions {
  /** With none, the bundled driver is graded. */
  readonly drivers: readonly string[];
  /** Whether folders and files are other people's code, as a zip always is. */
  readonly sandbox?: boolean;
  readonly jobs?: number;
  /** In seconds, for each driver. */
  readonly timeout: number;
  readonly shard?: Shard;
  readonly fresh?: boolean;
  readonly checks: CheckChoice;
}

const WITHOUT_SANDBOX: Readonly<Record<Isolation, string[]>> = {
  sandbox: [],
  trusted: ['No sandbox starts here, so Makefiles and TypeScript run with your rights.'],
  'own-makefile': [
    'No sandbox starts here, so no Makefile is tried: a driver that has one earns build by compiling.',
  ],
};

/** A mistyped path is wrong usage. Whatever is wrong with one that exists costs only its own row. */
async function jobsFor(shared: SessionOptions, options: BatchOptions): Promise<GradingJob[]> {
  const { drivers: all, shard, sandbox, checks, fresh: isFresh = false } = options;
  if (all.length === 0)
    throw new UserError('Name the drivers to grade, as in: kfetch-tui check submissions/*.zip');
  const missing = all.find((driver) => !existsSync(driver));
  if (missing !== undefined)
    throw new UserError(`${missing} does not exist. Name a .zip, a driver's folder or its file.`);
  await checkNamedKernel(shared);

  const drivers = shard ? shardOf(all, shard) : all;
  const isForeign = (driver: string): boolean => sandbox || isArchivePath(driver);
  const foreign = drivers.find(isForeign);
  const isolation = foreign === undefined ? undefined : await chooseIsolation(foreign, shared);
  printNotes(isolation && WITHOUT_SANDBOX[isolation]);
  const batchKey = (await programKey()) + (await optionsKey(shared)) + JSON.stringify(checks);
  return drivers.map((driver) => ({
    options: { ...shared, driver, isolation: isForeign(driver) ? isolation : undefined },
    checks,
    batchKey,
    isFresh,
  }));
}

/** Calls `onVerdict` in the order of the arguments. */
export async function checkBatch(
  shared: SessionOptions,
  options: BatchOptions,
  onVerdict: (verdict: Verdict) => void,
  signal: AbortSignal,
): Promise<void> {
  const jobs = await jobsFor(shared, options);
  const tally = new Tally(jobs.length);
  const verdicts: Verdict[] = [];
  let printed = 0;

  function run(onProgress: (progress: Progress) => void, erase: () => void): Promise<void> {
    const kernels = new PreparedKernels({ onProgress, signal }, (note) => {
      erase();
      printNotes([note]);
    });
    onProgress(tally.progress);
    return runJobs(jobs, {
      workers: options.jobs ?? defaultJobs(shared.memoryMegabytes),
      seconds: options.timeout,
      signal,
      // The set-up shows its own progress meanwhile.
      kernelFor: (job) => kernels.for(job.options).finally(() => onProgress(tally.progress)),
      onResult(index, result) {
        // A driver that could not be checked has a grade of 0, which means nothing without the rubric.
        const unscored = options.checks.rubric === false && { items: undefined, naming: undefined };
        verdicts[index] = { driver: jobs[index]!.options.driver, ...result.grade, ...unscored };
        tally.add(result);
        erase();
        while (verdicts[printed]) onVerdict(verdicts[printed++]!);
        onProgress(tally.progress);
      },
    });
  }
  try {
    await withProgressBar(run);
  } finally {
    printNotes(tally.summary);
  }
}
