import { isError } from '../../check/finding.js';
import { gradeLines, scoreSpan } from '../../check/reports/terminal.js';
import type { Checks } from '../../session/check-runner.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { joinLines, type Line, plainText, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import type { DashboardState } from '../store.js';

/** Such as `90/100 · 1 error`. It is dim once the driver has been saved again. */
function result({ items, findings }: NonNullable<Checks['grade']>, isStale = false): Line {
  const errors = findings.filter(isError).length;
  const advice = findings.length - errors;
  const parts = [
    ...(items ? [scoreSpan(items)] : []),
    ...(errors > 0 ? [[paint.alarm(plural(errors, 'error'))]] : []),
    ...(advice > 0 ? [[paint.yellow(`${advice} advice`)]] : []),
  ];
  const line = parts.length > 0 ? joinLines(parts, paint.dim(' · ')) : [paint.green('no findings')];
  return isStale ? [paint.dim(plainText(line))] : line;
}

/** What the header says of the checks. */
export function checkSummary({ step, grade, failure, isStale }: Checks = {}): Line {
  if (failure) return [paint.alarm('checks failed')];
  if (!grade) return step ? [paint.yellow('checking…')] : [];
  const status = isStale ? [paint.yellow(step ? 'checking… ' : 'stale: ')] : [];
  return [...status, ...result(grade, isStale)];
}

/** The last result stays while the next is computed, so that a save does not empty the view. */
export function checkLines({ checks = {}, folder }: DashboardState, width: number): Line[] {
  const { step, grade, failure, isStale } = checks;
  if (failure) return foreignLines(failure).flatMap((line) => wrap(line, width));
  const status = paint.yellow(`○ ${foreignName(step ?? 'waiting for the driver')}`);
  if (!grade) return [[status]];
  const age = isStale ? [paint.dim(' before the last save  '), status] : [];
  return [[...result(grade, isStale), ...age], ...gradeLines(grade, folder, width)];
}
