import { stringify } from 'csv-stringify/sync';
import { foreignName } from '../../text/foreign-text.js';
import { isError } from '../finding.js';
import { type GradedVerdict, isLost, scoreOf } from '../verdict.js';

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
const guarded = (text: string): string => foreignName(text).replace(/^(?=\s*[=+\-@])/, "'");

function rowOf(verdict: GradedVerdict): (string | number)[] {
  const { driver, kernel, items, findings, naming = [], ungraded = '' } = verdict;
  const kinds = (errors: boolean): string =>
    [...new Set(findings.filter((each) => isError(each) === errors).map(({ kind }) => kind))].join(
      ' ',
    );
  const lost = items.filter(isLost).map(({ id, detail }) => `${id}: ${detail}`);
  const points = items.map((item) => item.points);
  const notes = [kinds(true), kinds(false), lost.join(' | '), naming.join(' | '), ungraded];
  return [driver, kernel, scoreOf(items), ...points, ...notes];
}

/** A row a driver, by RFC 4180. The column `release` is the kernel's, since `kernel` is an item. */
export function csvReport(verdicts: readonly GradedVerdict[], itemIds: readonly string[]): string {
  const notes = ['errors', 'advice', 'details', 'naming', 'ungraded'];
  const headings = ['driver', 'release', 'score', ...itemIds, ...notes];
  return stringify([headings, ...verdicts.map(rowOf)], {
    cast: { string: guarded },
    record_delimiter: 'windows',
    // In many locales a spreadsheet splits cells at semicolons.
    quoted_match: ';',
  });
}
