/** Findings and verdicts as text for the terminal. */
import { excerpt, formatPlace } from '../../text/diagnostic-lines.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { tableLines } from '../../text/table.js';
import { type Finding, isError } from '../finding.js';
import { type Verdict, isLost, type Item, scoreOf } from '../verdict.js';

const INDENT = '    ';

/** A finding for the terminal. Files are named from `folder`. Evidence is not wrapped. */
export function findingLines(finding: Finding, folder: string, width: number): Line[] {
  const { kind, message, at, evidence = [], replay } = finding;
  const heading = [
    isError(finding) ? paint.alarm(`error[${kind}] `) : paint.yellow(`advice[${kind}] `),
    ...(at ? [paint.bold(`${formatPlace(at, folder)}: `)] : []),
    foreignName(message),
  ];
  return [
    ...wrap(heading, width, INDENT.length),
    ...(at ? excerpt(at, width) : []),
    ...evidence.flatMap((text) => foreignLines(text)).map((line) => [INDENT, ...line]),
    ...(replay ? [[INDENT, paint.dim('Replay: '), `hunt DRIVER --replay ${replay}`]] : []),
  ];
}

const ITEM_COLUMNS = '✗ hostname  10/10  '.length;

function itemLines(item: Item, width: number): Line[] {
  const { id, points, max, detail } = item;
  const figures = `${id.padEnd(9)}${`${points}/${max}`.padStart(6)}  `;
  const line = isLost(item)
    ? [paint.alarm('✗ '), paint.bold(figures), foreignName(detail)]
    : [paint.green('✓ '), figures, paint.dim(foreignName(detail))];
  return wrap(line, width, ITEM_COLUMNS);
}

export function scoreSpan(items: Verdict['items']): Line {
  if (!items) return [];
  const full = items.reduce((sum, { max }) => sum + max, 0);
  return [paint[items.some(isLost) ? 'alarm' : 'green'](`${scoreOf(items)}/${full}`)];
}

export function untriedLines(untried: Verdict['untried'] = [], width: number): Line[] {
  const lines = untried.flatMap((sentence) =>
    wrap([paint.dim('not tried: '), foreignName(sentence)], width, INDENT.length),
  );
  return lines.length > 0 ? [[], ...lines] : [];
}

/** Such as `1 error, 2 pieces of advice`. */
function countsSpan(findings: readonly Finding[]): Line {
  const errors = findings.filter(isError).length;
  const advice = findings.length - errors;
  if (findings.length === 0) return [paint.green('no findings')];
  return [
    errors > 0 ? paint.alarm(plural(errors, 'error')) : paint.green('no error'),
    advice > 0 ? paint.yellow(`, ${plural(advice, 'piece')} of advice`) : '',
  ];
}

/** The rubric, the findings and what was not tried. Files are named from `folder`. */
export function gradeLines(
  { items = [], findings, untried }: Pick<Verdict, 'items' | 'findings' | 'untried'>,
  folder: string,
  width: number,
): Line[] {
  return [
    ...items.flatMap((item) => itemLines(item, width)),
    ...findings.flatMap((finding) => [[], ...findingLines(finding, folder, width)]),
    ...untriedLines(untried, width),
  ];
}

export function verdictLines(verdict: Verdict, folder: string, width: number): Line[] {
  const { driver, kernel, items, findings, naming = [] } = verdict;
  const release = paint.dim(kernel && `  on kernel ${foreignName(kernel)}`);
  return [
    [
      paint.bold(foreignName(driver)),
      '  ',
      ...(items ? scoreSpan(items) : countsSpan(findings)),
      release,
    ],
    ...gradeLines(verdict, folder, width),
    ...(naming.length > 0 ? [[]] : []),
    ...naming.flatMap((breach) => wrap([paint.yellow('naming: '), foreignName(breach)], width, 4)),
  ];
}

function lossesOf({ items = [], naming = [], ungraded }: Verdict): Line {
  if (ungraded) return [paint.alarm(`not graded: ${ungraded}`)];
  const lost = items.filter(isLost).map(({ id }) => id);
  const text =
    lost.length > 3 ? `${lost.slice(0, 2).join(' ')} and ${lost.length - 2} more` : lost.join(' ');
  return naming.length > 0 ? [text && `${text} `, paint.yellow('(misnamed)')] : [text];
}

/** A row for each of several drivers. */
export function summaryLines(verdicts: readonly Verdict[], width: number): Line[] {
  const isGraded = verdicts.every(({ items }) => items);
  const rows = verdicts.map((verdict): Line[] => {
    const { driver, items, findings } = verdict;
    const errors = findings.filter(isError).length;
    return [
      [foreignName(driver)],
      ...(isGraded ? [scoreSpan(items)] : []),
      [`${errors}`],
      [`${findings.length - errors}`],
      lossesOf(verdict),
    ];
  });
  const figures = [...(isGraded ? ['score'] : []), 'errors', 'advice'].map((heading) => ({
    heading,
    align: 'right' as const,
  }));
  return tableLines(
    [{ heading: 'driver' }, ...figures, { heading: isGraded ? 'lost' : '' }],
    rows,
    width,
  );
}
