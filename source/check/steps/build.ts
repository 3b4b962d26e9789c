/** The item `build`. */
import path from 'node:path';
import type { BuildResult, DriverProject } from '../../../kernel/driver.js';
import { isModulePath } from '../../session/options.js';
import type { Scorecard } from '../scorecard.js';

/** Later errors mostly follow from the first ones. */
const MOST_ERRORS = 5;

export function gradeFailedBuild(card: Scorecard, diagnostics: BuildResult['diagnostics']): void {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  for (const { message: text, at } of errors.slice(0, MOST_ERRORS)) {
    const [message = '', ...evidence] = text.split('\n');
    const place = at ? `${path.basename(at.file)}:${at.line}: ` : '';
    card.lose('build', `expected it to build, but saw ${place}${message}`);
    card.report({ kind: 'build', message, at, evidence });
  }
  card.loseTheRest('the driver does not build');
}

/** For a driver that compiles. A Makefile that would fail costs this item alone. */
export async function gradeMakefile(
  card: Scorecard,
  project: Pick<DriverProject, 'label' | 'tryMakefile'>,
  signal: AbortSignal,
): Promise<void> {
  if (isModulePath(project.label))
    return card.award('build', 'it came already built, so no Makefile was tried');
  const trial = await project.tryMakefile?.(signal);
  if (!trial || trial.passed) return card.award('build', trial?.detail ?? 'it compiles');
  const { detail, at, log } = trial;
  card.lose('build', detail);
  const message = `The driver compiles, but its Makefile would fail on the course's machine: ${detail}.`;
  card.report({ kind: 'build', message, at, evidence: log });
}
