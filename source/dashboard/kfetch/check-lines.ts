import { isError } from '../../check/finding.js';
import { gradeLines, scoreSpan } from '../../check/reports/terminal.js';
import { foreignLines } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import type { DashboardState } from '../store.js';

/** The last result stays while the next is computed, so that a save does not empty the view. */
export function checkLines({ checks = {}, folder }: DashboardState, width: number): Line[] {
  const { step, grade, failure, isStale } = checks;
  if (failure) return foreignLines(failure).flatMap((line) => wrap(line, width));
  const status = paint.yellow(step ? `○ ${step}` : '○ waiting for the driver');
  if (!grade) return [[status]];
  const errors = grade.findings.filter(isError).length;
  const advice = grade.findings.length - errors;
  const summary = [
    ...scoreSpan(grade.items),
    errors > 0 ? paint.alarm(`, ${plural(errors, 'error')}`) : '',
    advice > 0 ? paint.yellow(`, ${plural(advice, 'piece')} of advice`) : '',
    ...(isStale ? [paint.dim(' before the last save  '), status] : []),
  ];
  return [summary, ...gradeLines(grade, folder, width)];
}
