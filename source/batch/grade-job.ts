/** What a worker does with one submission. */
import path from 'node:path';
import type { Guest } from '../../kernel/guest/index.js';
import { contentHash } from '../../kernel/host/cache.js';
import { UserError } from '../../kernel/host/user-error.js';
import { DRIVER_NAMES } from '../kfetch/device.js';
import { gradeDriver, gradeUnfinished, gradeUnreadable } from '../kfetch/grade.js';
import { namingBreaches } from '../kfetch/rubric.js';
import { untrustedScript } from '../target/archive/isolation.js';
import { ArchiveError } from '../target/archive/limits.js';
import { openSubmission, type Submission } from '../target/archive/submission.js';
import { checkDriverOfBatch, openTarget, type Target } from '../target/index.js';
import { isArchivePath } from '../target/options.js';
import type { ReadyKernel } from '../target/prepared-kernels.js';
import { boundedGrade } from './bounded-grade.js';
import { KeptResults, notingTimeouts } from './kept-results.js';
import { confinedTo, gradeInSandbox } from './sandboxed-script.js';
import type { GradingJob, JobResult } from './worker-process.js';

/** Two are enough for that. */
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

interface WorkerLink {
  askForKernel(): Promise<ReadyKernel>;
  readonly signal: AbortSignal;
}

/** `submission` is the job's zip, unpacked. */
async function gradeDriverOf(
  { options, checks, batchKey, isFresh }: GradingJob,
  { askForKernel, signal }: WorkerLink,
  submission?: Submission,
): Promise<JobResult> {
  const { driver: named, isolation } = options;
  const driver = submission?.driver ?? named;
  let script: string | undefined;
  try {
    script = await checkDriverOfBatch(driver, options);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return {
      grade: gradeUnreadable(named, submission?.paths.text(error.message) ?? error.message),
    };
  }
  if (script && isolation === 'own-makefile') {
    const { message } = untrustedScript(path.basename(named), 'Grade it where a sandbox starts');
    return { grade: gradeUnfinished(named, 'refused', message) };
  }

  const kernel = script ? undefined : await askForKernel();
  const target = await openTarget({ ...options, ...kernel?.files, driver }, { signal });
  const isSandboxed = script !== undefined && isolation === 'sandbox';
  const opened = isSandboxed
    ? confinedTo(submission?.root ?? path.resolve(script!, '..'), target.project)
    : target.project;
  const project = submission?.paths.project(opened, Boolean(script)) ?? opened;
  const keyNow = async (): Promise<string> =>
    contentHash([
      batchKey,
      kernel?.key ?? '',
      isolation ?? '',
      ...(submission ? [submission.digest] : [path.basename(driver), await project.fingerprint()]),
    ]);
  try {
    const key = await keyNow();
    const known = isFresh ? undefined : kept.get(key, project.folder);
    if (known) return { grade: known, isReused: true };

    const timed = notingTimeouts(project);
    const answer = await (isSandboxed
      ? gradeInSandbox(project, options, checks, signal)
      : gradeDriver(
          { project: timed, boot: keepingFirstGuests(target.boot) },
          { ...checks, signal },
        ));
    const grade = boundedGrade(answer, project.folder);
    // A file may have been saved meanwhile.
    if (key === (await keyNow())) await kept.put(key, grade, timed.timedOut);
    return { grade, needsNewWorker: script !== undefined && !isSandboxed };
  } finally {
    await project.dispose();
  }
}

/** Whatever goes wrong becomes the submission's grade. Rejects only with the signal's reason. */
export async function gradeJob(job: GradingJob, link: WorkerLink): Promise<JobResult> {
  const { driver } = job.options;
  let submission: Submission | undefined;
  let result: JobResult;
  try {
    if (isArchivePath(driver)) submission = await openSubmission(driver, DRIVER_NAMES);
    result = await gradeDriverOf(job, link, submission);
  } catch (error) {
    link.signal.throwIfAborted();
    const message = error instanceof Error ? error.message : String(error);
    if (error instanceof ArchiveError) return { grade: gradeUnreadable(driver, message) };
    const reason = `Its grading failed: ${submission?.paths.text(message) ?? message}`;
    result = { grade: gradeUnfinished(driver, 'crash', reason), needsNewWorker: true };
  } finally {
    await submission?.remove();
  }
  const naming = submission && namingBreaches(path.basename(driver), submission.layout);
  return { ...result, grade: { ...result.grade, naming } };
}
