import { foreignName } from '../../text/foreign-text.js';
import { isError } from '../finding.js';
import { type GradedVerdict, isLost, ITEM_IDS, scoreOf } from '../verdict.js';

/** A spreadsheet would run text that starts like a formula, unless an apostrophe comes first. */
function cell(value: string | number): string {
  if (typeof value === 'number') return `${value}`;
  const text = foreignName(value).replace(/^(?=\s*[=+\-@])/, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function rowOf({ driver, kernel, items, findings }: GradedVerdict): (string | number)[] {
  const kinds = (errors: boolean): string =>
    [...new Set(findings.filter((each) => isError(each) === errors).map(({ kind }) => kind))].join(
      ' ',
    );
  const lost = items.filter(isLost).map(({ id, detail }) => `${id}: ${detail}`);
  const points = items.map((item) => item.points);
  return [driver, kernel, scoreOf(items), ...points, kinds(true), kinds(false), lost.join(' | ')];
}

/** A row a driver, by RFC 4180. The column `release` is the kernel's, since `kernel` is an item. */
export function csvReport(verdicts: readonly GradedVerdict[]): string {
  const headings = ['driver', 'release', 'score', ...ITEM_IDS, 'errors', 'advice', 'details'];
  return [headings, ...verdicts.map(rowOf)].map((row) => `${row.map(cell).join(',')}\r\n`).join('');
}
