/** Findings and verdicts as text for the terminal. */
import { excerpt, formatPlace } from '../../text/diagnostic-lines.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { tableLines } from '../../text/table.js';
import { type Finding, isError } from '../finding.js';
import { type GradedVerdict, isLost, type Item, scoreOf } from '../verdict.js';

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

export function scoreSpan(items: readonly Item[]): Line {
  const full = items.reduce((sum, { max }) => sum + max, 0);
  return [paint[items.some(isLost) ? 'alarm' : 'green'](`${scoreOf(items)}/${full}`)];
}

/** The rubric and the findings. Files are named from `folder`. */
export function gradeLines(
  { items, findings }: Pick<GradedVerdict, 'items' | 'findings'>,
  folder: string,
  width: number,
): Line[] {
  return [
    ...items.flatMap((item) => itemLines(item, width)),
    ...findings.flatMap((finding) => [[], ...findingLines(finding, folder, width)]),
  ];
}

export function verdictLines(verdict: GradedVerdict, folder: string, width: number): Line[] {
  const { driver, kernel, items, naming = [] } = verdict;
  const release = paint.dim(kernel && `  on kernel ${foreignName(kernel)}`);
  return [
    [paint.bold(foreignName(driver)), '  ', ...scoreSpan(items), release],
    ...gradeLines(verdict, folder, width),
    ...(naming.length > 0 ? [[]] : []),
    ...naming.flatMap((breach) => wrap([paint.yellow('naming: '), foreignName(breach)], width, 4)),
  ];
}

function lossesOf({ items, naming = [], ungraded }: GradedVerdict): Line {
  if (ungraded) return [paint.alarm(`not graded: ${ungraded}`)];
  const lost = items.filter(isLost).map(({ id }) => id);
  const text =
    lost.length > 3 ? `${lost.slice(0, 2).join(' ')} and ${lost.length - 2} more` : lost.join(' ');
  return naming.length > 0 ? [text && `${text} `, paint.yellow('(misnamed)')] : [text];
}

/** A row for each of several drivers. */
export function summaryLines(verdicts: readonly GradedVerdict[], width: number): Line[] {
  const rows = verdicts.map((verdict): Line[] => {
    const { driver, items, findings } = verdict;
    const errors = findings.filter(isError).length;
    return [
      [foreignName(driver)],
      scoreSpan(items),
      [`${errors}`],
      [`${findings.length - errors}`],
      lossesOf(verdict),
    ];
  });
  const figures = ['score', 'errors', 'advice'].map((heading) => ({
    heading,
    align: 'right' as const,
  }));
  return tableLines([{ heading: 'driver' }, ...figures, { heading: 'lost' }], rows, width);
}
