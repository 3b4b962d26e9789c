import { access, constants, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { watchInterruptions } from '../../kernel/host/interruption.js';
import { UserError } from '../../kernel/host/user-error.js';
import { csvReport } from '../check/reports/csv.js';
import { jsonReport } from '../check/reports/json.js';
import { junitReport } from '../check/reports/junit.js';
import { summaryLines, verdictLines } from '../check/reports/table.js';
import { type GradedVerdict, isAtFault } from '../check/verdict.js';
import { gradeDriver } from '../kfetch/grade.js';
import { ITEM_IDS } from '../kfetch/rubric.js';
import { checkCopiedFiles } from '../target/copied-files.js';
import { checkDriver } from '../target/index.js';
import { isArchivePath, type SessionOptions } from '../target/options.js';
import { foreignName } from '../text/foreign-text.js';
import { outputWidth, print } from '../text/print.js';
import type { BatchOptions } from './check-batch.js';
import { ExitCode } from './exit-codes.js';
import { openWithProgress, withProgressBar } from './progress-bar.js';

const FILE_REPORTS = {
  junit: junitReport,
  csv: (verdicts: readonly GradedVerdict[]) => csvReport(verdicts, ITEM_IDS),
};

/** In `check --csv class/*.zip` the first submission stands where the report's name should. */
const DRIVER_FILE = /\.(zip|c|ko|m?ts)$/i;

export interface CheckOptions extends BatchOptions {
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
async function gradeAlone(options: SessionOptions, signal: AbortSignal): Promise<GradedVerdict> {
  const target = await openWithProgress(await checkDriver(options), signal);
  const driver = options.driver ?? target.project.label;
  const grade = await withProgressBar((onProgress) => {
    // A log gets one line.
    const onStep = (step: string): void =>
      onProgress({
        step: `Checking ${foreignName(driver)}${process.stderr.isTTY ? `: ${step}` : ''}`,
      });
    return gradeDriver(target, { signal, onStep });
  }).finally(() => target.project.dispose());
  return { driver, ...grade };
}

function needsWorkers({ drivers, sandbox, shard, timeout }: CheckOptions): boolean {
  return drivers.length > 1 || drivers.some(isArchivePath) || Boolean(sandbox || shard || timeout);
}

/** Grades the drivers, and prints each verdict as soon as it and those before it are known. */
export async function checkCommand(shared: SessionOptions, options: CheckOptions): Promise<number> {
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
  const verdicts: GradedVerdict[] = [];
  const onVerdict = (verdict: GradedVerdict): void => {
    verdicts.push(verdict);
    if (!json) print([...verdictLines(verdict, process.cwd(), width), ...(isAlone ? [] : [[]])]);
  };
  try {
    if (needsWorkers(options)) {
      const { checkBatch } = await import('./check-batch.js');
      await checkBatch(shared, options, onVerdict, signal);
    } else {
      onVerdict(await gradeAlone({ ...shared, driver: drivers[0] }, signal));
    }
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  }

  if (json) process.stdout.write(jsonReport(verdicts));
  else if (!isAlone) print(summaryLines(verdicts, width));
  for (const { format, file } of files) {
    await writeFile(file, FILE_REPORTS[format](verdicts)).catch(({ code }: NodeJS.ErrnoException) =>
      Promise.reject(cannotWrite(file, code)),
    );
  }
  return verdicts.some(isAtFault) ? ExitCode.driverFault : ExitCode.ok;
}
