import { stringify } from 'csv-stringify/sync';
import { foreignName } from '../../text/foreign-text.js';
import { isError } from '../finding.js';
import { type Verdict, isLost, scoreOf } from '../verdict.js';

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
const guarded = (text: string): string => foreignName(text).replace(/^(?=\s*[=+\-@])/, "'");

function rowOf(verdict: Verdict): (string | number)[] {
  const { driver, kernel, items, findings, untried = [], naming = [], ungraded = '' } = verdict;
  const kinds = [true, false].map((errors) =>
    [...new Set(findings.filter((each) => isError(each) === errors).map(({ kind }) => kind))].join(
      ' ',
    ),
  );
  if (!items) return [driver, kernel, ...kinds, untried.join(' | '), ungraded];
  const lost = items.filter(isLost).map(({ id, detail }) => `${id}: ${detail}`);
  const points = items.map((item) => item.points);
  return [
    driver,
    kernel,
    scoreOf(items),
    ...points,
    ...kinds,
    lost.join(' | '),
    naming.join(' | '),
    ungraded,
  ];
}

/**
 * A row a driver, by RFC 4180. `itemIds` is absent without the rubric. The column `release` is the
 * kernel's, since `kernel` is an item.
 */
export function csvReport(verdicts: readonly Verdict[], itemIds?: readonly string[]): string {
  const results = itemIds
    ? ['score', ...itemIds, 'errors', 'advice', 'details', 'naming']
    : ['errors', 'advice', 'untried'];
  return stringify([['driver', 'release', ...results, 'ungraded'], ...verdicts.map(rowOf)], {
    cast: { string: guarded },
    record_delimiter: 'windows',
    // In many locales a spreadsheet splits cells at semicolons.
    quoted_match: ';',
  });
}
