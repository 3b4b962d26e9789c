/** The item `build`. */
import path from 'node:path';
import type { BuildResult, DriverProject, MakefileTrial } from '../../../kernel/guest/driver.js';
import { isModulePath } from '../../target/options.js';
import type { KfetchScorecard } from '../rubric.js';

/** Later errors mostly follow from the first ones. */
const MOST_ERRORS = 5;

export function gradeFailedBuild(
  card: KfetchScorecard,
  diagnostics: BuildResult['diagnostics'],
): void {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  for (const { message: text, at } of errors.slice(0, MOST_ERRORS)) {
    const [message = '', ...evidence] = text.split('\n');
    const place = at ? `${path.basename(at.file)}:${at.line}: ` : '';
    card.lose('build', `expected it to build, but saw ${place}${message}`);
    card.report({ kind: 'build', message, at, evidence });
  }
  card.loseTheRest('the driver does not build');
}

type Project = Pick<DriverProject, 'label' | 'tryMakefile'>;

function reportTrial(
  card: KfetchScorecard,
  subject: string,
  { detail, at, log }: MakefileTrial,
): void {
  const message = `${subject} would fail on the course's machine: ${detail}.`;
  card.report({ kind: 'build', message, at, evidence: log });
}

/** For a driver that does not compile, whose author would otherwise learn of this only afterwards. */
export async function reportMakefile(
  card: KfetchScorecard,
  project: Project,
  diagnostics: BuildResult['diagnostics'],
  signal: AbortSignal,
): Promise<void> {
  // Whatever else stopped the build would stop make too, and perhaps only after minutes.
  if (!diagnostics.some(({ severity, at }) => severity === 'error' && at)) return;
  const trial = await project.tryMakefile?.(signal);
  if (trial?.passed === false)
    reportTrial(card, 'Even once the driver compiles, its Makefile', trial);
}

/** For a driver that compiles. A Makefile that would fail costs this item alone. */
export async function gradeMakefile(
  card: KfetchScorecard,
  project: Project,
  signal: AbortSignal,
): Promise<void> {
  if (isModulePath(project.label))
    return card.award('build', 'it came already built, so no Makefile was tried');
  const trial = await project.tryMakefile?.(signal);
  if (!trial || trial.passed) return card.award('build', trial?.detail ?? 'it compiles');
  card.lose('build', trial.detail);
  reportTrial(card, 'The driver compiles, but its Makefile', trial);
}
