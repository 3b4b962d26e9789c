import { stringify } from 'csv-stringify/sync';
import { foreignName } from '../../text/foreign-text.js';
import { isError } from '../finding.js';
import { type Verdict, isLost, scoreOf } from '../verdict.js';

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
const guarded = (text: string): string => foreignName(text).replace(/^(?=\s*[=+\-@])/, "'");

function rowOf(verdict: Verdict): (string | number)[] {
  const {
    driver,
    kernel,
    items = [],
    findings,
    untried = [],
    naming = [],
    ungraded = '',
  } = verdict;
  const kinds = (errors: boolean): string =>
    [...new Set(findings.filter((each) => isError(each) === errors).map(({ kind }) => kind))].join(
      ' ',
    );
  const lost = items.filter(isLost).map(({ id, detail }) => `${id}: ${detail}`);
  const points = verdict.items ? [scoreOf(items), ...items.map((item) => item.points)] : [];
  const notes = [
    kinds(true),
    kinds(false),
    lost.join(' | '),
    naming.join(' | '),
    ungraded,
    untried.join(' | '),
  ];
  return [driver, kernel, ...points, ...notes];
}

/** A row a driver, by RFC 4180. The column `release` is the kernel's, since `kernel` is an item. */
export function csvReport(verdicts: readonly Verdict[], itemIds: readonly string[]): string {
  const notes = ['errors', 'advice', 'details', 'naming', 'ungraded', 'untried'];
  const headings = [
    'driver',
    'release',
    ...(itemIds.length > 0 ? ['score'] : []),
    ...itemIds,
    ...notes,
  ];
  return stringify([headings, ...verdicts.map(rowOf)], {
    cast: { string: guarded },
    record_delimiter: 'windows',
    // In many locales a spreadsheet splits cells at semicolons.
    quoted_match: ';',
  });
}
