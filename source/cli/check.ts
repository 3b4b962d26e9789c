import { access, constants, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { watchInterruptions } from '../../kernel/host/interruption.js';
import { UserError } from '../../kernel/host/user-error.js';
import { parseShard } from '../batch/shard.js';
import { jsonReport } from '../check/reports/json.js';
import { summaryLines, verdictLines } from '../check/reports/terminal.js';
import { type Verdict, isAtFault } from '../check/verdict.js';
import type { CheckChoice } from '../kfetch/grade.js';
import { ITEM_IDS } from '../kfetch/rubric.js';
import { checkCopiedFiles } from '../target/copied-files.js';
import { wholeNumber } from '../target/option-table.js';
import { isArchivePath, type SessionOptions } from '../target/options.js';
import { foreignName } from '../text/foreign-text.js';
import { outputWidth, print } from '../text/print.js';
import type { BatchOptions } from './check-batch.js';
import { defineCommand, ExitCode } from './command.js';
import {
  DRIVER,
  DRIVER_FLAGS,
  JSON_FLAG,
  OTHERS,
  sessionOptions,
  text,
  TRUST_FLAGS,
} from './flags.js';
import { openWithProgress, withProgressBar } from './progress-bar.js';

/** A submission takes seconds. This leaves room for a build that meets its own limits. */
const DEFAULT_TIMEOUT_SECONDS = 600;

/** By their flags. The library that writes a format loads only when that format is asked for. */
const FILE_REPORTS = {
  junit: async (verdicts: Verdict[]) =>
    (await import('../check/reports/junit.js')).junitReport(verdicts),
  csv: async (verdicts: Verdict[], { rubric }: CheckChoice) =>
    (await import('../check/reports/csv.js')).csvReport(verdicts, rubric ? ITEM_IDS : undefined),
};

/** In `check --csv class/*.zip` the first submission stands where the report's name should. */
const DRIVER_FILE = /\.(zip|c|ko|m?ts)$/i;

interface CheckOptions extends BatchOptions {
  /** Whether even a single driver is graded in a worker process. */
  readonly needsWorker: boolean;
  readonly json: boolean;
  readonly junit?: string;
  readonly csv?: string;
}

const cannotWrite = (file: string, reason: string | undefined): UserError =>
  new UserError(
    `Cannot write the report ${file} (${reason}). Name a file in a folder that exists.`,
  );

/** Refuses now what would otherwise fail after all the grading. */
async function checkWritable(format: string, file: string): Promise<void> {
  if (DRIVER_FILE.test(file)) {
    throw new UserError(
      `--${format} would write its report over ${file}, which is named like a driver. Put the report's own name after --${format}.`,
    );
  }
  const stats = await stat(file).catch(() => undefined);
  if (stats?.isDirectory() || file === '') throw cannotWrite(file, 'it is a folder');
  await access(stats ? file : path.dirname(file), constants.W_OK).catch(
    ({ code }: NodeJS.ErrnoException) => Promise.reject(cannotWrite(file, code)),
  );
}

/** The user's own driver is graded in this process, and afresh. */
async function gradeAlone(
  options: SessionOptions,
  checks: CheckChoice,
  signal: AbortSignal,
): Promise<Verdict> {
  const [{ checkDriver }, { gradeDriver }] = await Promise.all([
    import('../target/index.js'),
    import('../kfetch/grade.js'),
  ]);
  const target = await openWithProgress(await checkDriver(options), signal);
  const driver = options.driver ?? target.project.label;
  const grade = await withProgressBar((onProgress) => {
    // A log gets one line.
    const onStep = (step: string): void =>
      onProgress({
        step: `Checking ${foreignName(driver)}${process.stderr.isTTY ? `: ${step}` : ''}`,
      });
    return gradeDriver(target, { ...checks, signal, onStep });
  }).finally(() => target.project.dispose());
  return { driver, ...grade };
}

/** Grades the drivers, and prints each verdict as soon as it and those before it are known. */
async function check(shared: SessionOptions, options: CheckOptions): Promise<number> {
  const { drivers, json } = options;
  const files = (['junit', 'csv'] as const).flatMap((format) => {
    const file = options[format];
    return file === undefined ? [] : { format, file };
  });
  for (const { format, file } of files) await checkWritable(format, file);
  await checkCopiedFiles(shared);

  const { signal } = watchInterruptions();
  const isAlone = drivers.length < 2;
  const width = outputWidth();
  const verdicts: Verdict[] = [];
  const onVerdict = (verdict: Verdict): void => {
    verdicts.push(verdict);
    if (!json) print([...verdictLines(verdict, process.cwd(), width), ...(isAlone ? [] : [[]])]);
  };
  try {
    if (!isAlone || options.needsWorker) {
      const { checkBatch } = await import('./check-batch.js');
      await checkBatch(shared, options, onVerdict, signal);
    } else {
      onVerdict(await gradeAlone({ ...shared, driver: drivers[0] }, options.checks, signal));
    }
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  }

  if (json) process.stdout.write(jsonReport(verdicts));
  else if (!isAlone) print(summaryLines(verdicts, width));
  for (const { format, file } of files) {
    await writeFile(file, await FILE_REPORTS[format](verdicts, options.checks)).catch(
      ({ code }: NodeJS.ErrnoException) => Promise.reject(cannotWrite(file, code)),
    );
  }
  return verdicts.some(isAtFault) ? ExitCode.driverFault : ExitCode.ok;
}

export default defineCommand({
  summary: "Grade by the course's rubric, and list what else is wrong",
  usage: '[drivers..]',
  positionals: { drivers: { ...DRIVER, array: true } },
  flags: {
    rubric: {
      type: 'boolean',
      default: true,
      describe: 'Give a score; use --no-rubric for a driver that is no kfetch',
      group: 'Checks:',
    },
    exec: text('Also use the driver with these guest shell commands', 'Checks:'),
    json: JSON_FLAG,
    junit: text('Also write them to this file as JUnit XML', 'Reports:'),
    csv: text('Also write them to this file as CSV', 'Reports:'),
    jobs: text('How many to grade at once (default: one a core, as memory allows)', 'Batch:'),
    timeout: text(`Seconds that one may take (default ${DEFAULT_TIMEOUT_SECONDS})`, 'Batch:'),
    shard: text('Grade only part i of n, given as i/n', 'Batch:'),
    fresh: { type: 'boolean', describe: 'Reuse no result of an earlier run', group: 'Batch:' },
    sandbox: { type: 'boolean', describe: 'Isolate folders and files as zips are', group: OTHERS },
    ...TRUST_FLAGS,
    ...DRIVER_FLAGS,
  },
  examples: [
    ['$0 check hw3', 'Grade one driver'],
    ['$0 check ring --no-rubric', 'Find the bugs of any other driver'],
    ['$0 check class/*.zip --csv grades.csv', 'Grade a class'],
  ],
  async handler(flags) {
    const shared = sessionOptions(flags);
    const { drivers = [], rubric, exec } = flags;
    // A mistake in the commands is refused before any build.
    if (exec !== undefined) (await import('../../kernel/user/shell/parse.js')).parseScript(exec);
    const jobs = wholeNumber('jobs', flags.jobs, [1, 1024]);
    const seconds = wholeNumber('timeout', flags.timeout, [1, 86_400], 'seconds');
    const shard = flags.shard === undefined ? undefined : parseShard(flags.shard);
    // Whoever does not want a Makefile run does not want a folder's run either.
    const sandbox = flags.sandbox || flags['own-makefile'];
    const needsWorker = drivers.some(isArchivePath) || Boolean(sandbox || shard || seconds);
    const timeout = seconds ?? DEFAULT_TIMEOUT_SECONDS;
    return check(shared, {
      ...flags,
      checks: { rubric, exec },
      drivers,
      jobs,
      timeout,
      shard,
      sandbox,
      needsWorker,
    });
  },
});
