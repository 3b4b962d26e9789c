/** What a worker does with one submission. */
import path from 'node:path';
import type { Guest } from '../../kernel/guest/index.js';
import { contentHash } from '../../kernel/host/cache.js';
import { UserError } from '../../kernel/host/user-error.js';
import { gradeDriver, gradeUnfinished, gradeUnreadable } from '../kfetch/grade.js';
import { untrustedScript } from '../target/archive/isolation.js';
import { ArchiveError } from '../target/archive/limits.js';
import { openSubmission, type Submission } from '../target/archive/submission.js';
import { checkDriverOfBatch, openTarget, type Target } from '../target/index.js';
import { isArchivePath } from '../target/options.js';
import type { ReadyKernel } from '../target/prepared-kernels.js';
import { boundedGrade } from './bounded-grade.js';
import type { Job, Result } from './job.js';
import { KeptResults } from './kept-results.js';
import { confinedTo, gradeInSandbox } from './sandboxed-script.js';

/** One grading boots two: for the rubric, and for the search of schedules. */
const GUESTS_KEPT = 2;
const firstGuests: Guest[] = [];

/**
 * V8 optimises the emulator for the one machine that it has seen, and throws that code away when the
 * machine is collected. While the first guests stay reachable, it makes code that fits any machine,
 * which saves a worker a quarter of its own CPU time. They are stopped, and never used again.
 */
const keepingFirstGuests =
  (boot: Target['boot']): Target['boot'] =>
  async (changes) => {
    const guest = await boot(changes);
    if (firstGuests.length < GUESTS_KEPT) firstGuests.push(guest);
    return guest;
  };

const kept = new KeptResults();

export interface JobContext {
  askForKernel(): Promise<ReadyKernel>;
  readonly signal: AbortSignal;
}

/** The driver of a job. */
interface Found {
  /** Its path, which for a zip is in the scratch folder. */
  readonly driver: string;
  /** The main file, if it is in TypeScript. */
  readonly script?: string;
  readonly submission?: Submission;
}

async function gradeFound(
  { options, settingKey, isFresh }: Job,
  { driver, script, submission }: Found,
  { askForKernel, signal }: JobContext,
): Promise<Result> {
  const kernel = script ? undefined : await askForKernel();
  const target = await openTarget({ ...options, ...kernel?.files, driver }, { signal });
  const isSandboxed = script !== undefined && options.isolation === 'sandbox';
  const opened = isSandboxed
    ? confinedTo(submission?.root ?? path.resolve(script, '..'), target.project)
    : target.project;
  const project = submission?.paths.project(opened, Boolean(script)) ?? opened;
  const keyNow = async (): Promise<string> =>
    contentHash([
      settingKey,
      kernel?.key ?? '',
      options.isolation ?? '',
      ...(submission ? [submission.digest] : [path.basename(driver), await project.fingerprint()]),
    ]);
  try {
    const key = await keyNow();
    const known = isFresh ? undefined : kept.get(key, project.folder);
    if (known) return { grade: known, isReused: true };

    const answer = await (isSandboxed
      ? gradeInSandbox(project, options, signal)
      : gradeDriver({ project, boot: keepingFirstGuests(target.boot) }, { signal }));
    const grade = boundedGrade(answer, project.folder);
    // A file may have been saved meanwhile.
    if (key === (await keyNow())) await kept.put(key, grade);
    return { grade, isSpent: script !== undefined && !isSandboxed };
  } finally {
    await project.dispose();
  }
}

/** Throws a `UserError` for what is the submission's fault. A wrong kernel is the batch's to find. */
async function find({ options }: Job, submission?: Submission): Promise<Found> {
  const driver = submission?.driver ?? options.driver;
  return { driver, script: await checkDriverOfBatch(driver, options), submission };
}

async function gradeOpened(
  job: Job,
  context: JobContext,
  submission?: Submission,
): Promise<Result> {
  const { driver, isolation } = job.options;
  let found: Found;
  try {
    found = await find(job, submission);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return {
      grade: gradeUnreadable(driver, submission?.paths.text(error.message) ?? error.message),
    };
  }
  if (!found.script || isolation !== 'own-makefile') return gradeFound(job, found, context);
  const { message } = untrustedScript(path.basename(driver), 'Grade it where a sandbox starts');
  return { grade: gradeUnfinished(driver, 'refused', message) };
}

/** Whatever goes wrong becomes the submission's grade. Rejects only with the signal's reason. */
export async function gradeJob(job: Job, context: JobContext): Promise<Result> {
  const { driver } = job.options;
  let submission: Submission | undefined;
  let result: Result;
  try {
    if (isArchivePath(driver)) submission = await openSubmission(driver);
    result = await gradeOpened(job, context, submission);
  } catch (error) {
    context.signal.throwIfAborted();
    const message = error instanceof Error ? error.message : String(error);
    if (error instanceof ArchiveError) return { grade: gradeUnreadable(driver, message) };
    const reason = `Its grading failed: ${submission?.paths.text(message) ?? message}`;
    result = { grade: gradeUnfinished(driver, 'crash', reason), isSpent: true };
  } finally {
    await submission?.remove();
  }
  return { ...result, grade: { ...result.grade, naming: submission?.breaches } };
}
