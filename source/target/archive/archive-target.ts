/** A zip as the driver of `run`, `hunt` and the dashboard. */
import path from 'node:path';
import { UserError } from '../../../kernel/host/user-error.js';
import { withFoundKernel } from '../found-kernel.js';
import { checkDriver, type OpenOptions, type OpenTarget, type Target } from '../index.js';
import type { SessionOptions } from '../options.js';
import { ArchiveProject, stampOf } from './archive-project.js';
import { chooseIsolation, untrustedScript } from './isolation.js';
import { openSubmission, type Submission } from './submission.js';

/** Refuses an unpacked driver that may not or cannot run. */
async function checkUnpacked(
  zip: string,
  { driver, isScript, paths }: Submission,
  shared: SessionOptions,
): Promise<OpenTarget> {
  // These commands run a TypeScript driver in their own process.
  if (isScript && shared.withoutSandbox !== 'trusted')
    throw untrustedScript(zip, 'Grade it with check, which runs it in a sandbox');
  const isolation = isScript ? 'trusted' : await chooseIsolation(zip, shared);
  const found = isScript ? undefined : await withFoundKernel(shared, paths.home);
  const options = { ...(found?.options ?? shared), driver, isolation };
  const open = await checkDriver(options).catch(paths.rethrow);
  return (job) => {
    for (const note of found?.notes ?? []) job.onNote?.(note);
    return open(job);
  };
}

async function openOnce(
  zip: string,
  shared: SessionOptions,
  job: OpenOptions,
): Promise<Target & { readonly isScript: boolean }> {
  const submission = await openSubmission(zip, shared.driverNames);
  const { isScript, paths, remove } = submission;
  try {
    const open = await checkUnpacked(zip, submission, shared);
    const target = await open(job);
    const project = paths.project(target.project, isScript);
    const dispose = (): Promise<void> => project.dispose().finally(remove);
    return { ...target, isScript, project: { ...project, dispose } };
  } catch (error) {
    await remove();
    return paths.rethrow(error);
  }
}

/** Disposing of the project removes the scratch folder. */
async function openArchive(
  zip: string,
  options: SessionOptions,
  job: OpenOptions,
): Promise<Target> {
  const stamp = stampOf(zip);
  const first = await openOnce(zip, options, job);
  const project = new ArchiveProject(path.resolve(zip), stamp, first.project, async () => {
    const next = await openOnce(zip, options, {});
    if (next.isScript === first.isScript) return next.project;
    await next.project.dispose();
    throw new UserError(`${zip} now holds a driver for the other kernel. Quit, and open it again.`);
  });
  return { ...first, project };
}

/** The check removes what it unpacked, since its caller may never open the target. */
export async function checkArchive(zip: string, options: SessionOptions): Promise<OpenTarget> {
  const submission = await openSubmission(zip, options.driverNames);
  await checkUnpacked(zip, submission, options).finally(submission.remove);
  return (job) => openArchive(zip, options, job);
}
