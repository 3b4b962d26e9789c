/** The item `threads`. */
import { describeOutcome } from '../../check/examination.js';
import { isError } from '../../check/finding.js';
import { hunt, type HuntOptions, type HuntTarget } from '../../check/hunt/index.js';
import type { KfetchScorecard } from '../rubric.js';

export async function gradeThreads(
  card: KfetchScorecard,
  target: HuntTarget,
  options: HuntOptions,
): Promise<void> {
  const { findings, schedules } = await hunt(target, options);
  // The other items have told how.
  if (schedules === 0) return card.lose('threads', 'not tried: even a lone client fails');
  for (const finding of findings) card.report(finding);
  const error = findings.find(isError);
  if (!error) {
    return card.award('threads', `no corrupt block in ${schedules} schedules of forked clients`);
  }
  const outcome = `in schedule ${schedules} ${describeOutcome(error)}`;
  card.lose('threads', `expected a whole block for each forked client, but ${outcome}`);
}
