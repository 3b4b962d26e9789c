import { access, constants, stat, writeFile } from 'node:fs/promises';
import path from 'node:path';
import type { LongJobOptions } from '../../kernel/progress.js';
import { ExitCode, UserError } from '../../kernel/user-error.js';
import { gradeDriver, gradeUnreadable } from '../check/grade.js';
import { csvReport } from '../check/reports/csv.js';
import { jsonReport } from '../check/reports/json.js';
import { junitReport } from '../check/reports/junit.js';
import { summaryLines, verdictLines } from '../check/reports/table.js';
import { type GradedVerdict, isAtFault } from '../check/verdict.js';
import { watchInterruptions } from '../interruption.js';
import { withProgressBar } from '../progress-bar.js';
import type { SessionOptions } from '../session/options.js';
import { checkTarget, openTarget } from '../session/target.js';
import { foreignName } from '../text/foreign-text.js';
import { outputWidth, print } from '../text/print.js';

const FILE_REPORTS = { junit: junitReport, csv: csvReport };

export interface CheckOptions {
  /** With none, the bundled driver is graded. */
  readonly drivers: readonly string[];
  readonly json: boolean;
  readonly junit?: string;
  readonly csv?: string;
}

interface Entry {
  readonly options: SessionOptions;
  /** Why a path that exists holds no driver. */
  readonly refusal?: UserError;
}

const cannotWrite = (file: string, reason: string | undefined): UserError =>
  new UserError(
    `Cannot write the report ${file} (${reason}). Name a file in a folder that exists.`,
  );

/** Refuses now what would otherwise fail after all the grading. */
async function checkWritable(file: string): Promise<void> {
  const stats = await stat(file).catch(() => undefined);
  if (stats?.isDirectory() || file === '') throw cannotWrite(file, 'it is a folder');
  await access(stats ? file : path.dirname(file), constants.W_OK).catch(
    ({ code }: NodeJS.ErrnoException) => Promise.reject(cannotWrite(file, code)),
  );
}

/** A mistyped path is wrong usage. Among several, a folder with no driver costs only its own row. */
async function admit(options: SessionOptions, isAlone: boolean): Promise<Entry> {
  try {
    await checkTarget(options);
    return { options };
  } catch (error) {
    const stats = await stat(options.driver ?? '').catch(() => undefined);
    if (isAlone || !stats?.isDirectory() || !(error instanceof UserError)) throw error;
    return { options, refusal: error };
  }
}

async function gradeEntry(
  { options, refusal }: Entry,
  place: string,
  { onProgress, signal }: Required<LongJobOptions>,
): Promise<GradedVerdict> {
  if (refusal) return { driver: options.driver!, ...gradeUnreadable(options.driver!, refusal) };
  const target = await openTarget(options, { onProgress, signal });
  const driver = options.driver ?? target.project.label;
  // A log gets one line a driver.
  const onStep = (step: string): void =>
    onProgress({
      step: `Checking ${foreignName(driver)}${place}${process.stderr.isTTY ? `: ${step}` : ''}`,
    });
  try {
    return { driver, ...(await gradeDriver(target, { signal, onStep })) };
  } finally {
    await target.project.dispose();
  }
}

/** Grades the drivers in the order given, and prints each verdict as soon as it is known. */
export async function checkCommand(shared: SessionOptions, options: CheckOptions): Promise<number> {
  const { drivers, json } = options;
  const files = (['junit', 'csv'] as const).flatMap((format) => {
    const file = options[format];
    return file === undefined ? [] : { file, report: FILE_REPORTS[format] };
  });
  for (const { file } of files) await checkWritable(file);
  const isAlone = drivers.length < 2;
  const entries: Entry[] = [];
  for (const driver of drivers.length > 0 ? drivers : [undefined]) {
    entries.push(await admit({ ...shared, driver }, isAlone));
  }

  const { signal } = watchInterruptions();
  const width = outputWidth();
  const verdicts: GradedVerdict[] = [];
  for (const entry of entries) {
    const place = isAlone ? '' : ` (${verdicts.length + 1} of ${entries.length})`;
    const verdict = await withProgressBar((onProgress) =>
      gradeEntry(entry, place, { onProgress, signal }),
    ).catch((error) => {
      signal.throwIfAborted();
      throw error;
    });
    verdicts.push(verdict);
    if (!json) print([...verdictLines(verdict, process.cwd(), width), ...(isAlone ? [] : [[]])]);
  }

  if (json) process.stdout.write(jsonReport(verdicts));
  else if (!isAlone) print(summaryLines(verdicts, width));
  for (const { file, report } of files) {
    await writeFile(file, report(verdicts)).catch(({ code }: NodeJS.ErrnoException) =>
      Promise.reject(cannotWrite(file, code)),
    );
  }
  return verdicts.some(isAtFault) ? ExitCode.driverFault : ExitCode.ok;
}
