/** A zip as the driver of `run`, `hunt` and the dashboard. */
import path from 'node:path';
import { UserError } from '../../../kernel/host/user-error.js';
import { withFoundKernel } from '../found-kernel.js';
import { checkTarget, type OpenOptions, openTarget, type Target } from '../index.js';
import type { SessionOptions } from '../options.js';
import { ArchiveProject, stampOf } from './archive-project.js';
import { chooseIsolation, untrustedScript } from './isolation.js';
import { openSubmission, type Submission } from './submission.js';

/** The options for the unpacked driver, once nothing speaks against running it. */
async function admit(
  zip: string,
  { driver, isScript, paths }: Submission,
  shared: SessionOptions,
): Promise<{ options: SessionOptions; notes: readonly string[] }> {
  // These commands run a TypeScript driver in their own process.
  if (isScript && shared.withoutSandbox !== 'trusted')
    throw untrustedScript(zip, 'Grade it with check, which runs it in a sandbox');
  const isolation = isScript ? 'trusted' : await chooseIsolation(zip, shared);
  const found = isScript ? undefined : await withFoundKernel(shared, paths.home);
  const options = { ...(found?.options ?? shared), driver, isolation };
  await checkTarget(options).catch(paths.rethrow);
  return { options, notes: found?.notes ?? [] };
}

async function openOnce(
  zip: string,
  shared: SessionOptions,
  job: OpenOptions,
): Promise<Target & { readonly isScript: boolean }> {
  const submission = await openSubmission(zip);
  const { isScript, paths, remove } = submission;
  try {
    const { options, notes } = await admit(zip, submission, shared);
    for (const note of notes) job.onNote?.(note);
    const target = await openTarget(options, job);
    const project = paths.project(target.project, isScript);
    const dispose = (): Promise<void> => project.dispose().finally(remove);
    return { ...target, isScript, project: { ...project, dispose } };
  } catch (error) {
    await remove();
    return paths.rethrow(error);
  }
}

/** Throws the `UserError` that `openArchive` would, without needing Linux to be set up first. */
export async function checkArchive(options: SessionOptions): Promise<void> {
  const submission = await openSubmission(options.driver!);
  await admit(options.driver!, submission, options).finally(submission.remove);
}

/** Disposing of the project removes the scratch folder. */
export async function openArchive(options: SessionOptions, job: OpenOptions): Promise<Target> {
  const zip = options.driver!;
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
