/** The item `threads`. */
import { describeOutcome } from '../examination.js';
import { isError } from '../finding.js';
import { hunt, type HuntOptions, type Quarry } from '../hunt/index.js';
import type { Scorecard } from '../scorecard.js';

export async function gradeThreads(
  card: Scorecard,
  quarry: Quarry,
  options: HuntOptions,
): Promise<void> {
  const { findings, schedules } = await hunt(quarry, options);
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
