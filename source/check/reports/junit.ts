/** A suite a driver, and a case for each item and each error. Advice goes to the suite's output. */
import { filterControls } from '../../text/control-filter.js';
import { plainText, UNWRAPPED } from '../../text/line.js';
import { fileName, type Finding, isError } from '../finding.js';
import { type GradedVerdict, isLost, scoreOf } from '../verdict.js';
import { findingLines } from './finding-lines.js';

interface TestCase {
  readonly name: string;
  readonly place?: Attributes;
  readonly failure?: { readonly message: string; readonly text: string };
}

type Attributes = Readonly<Record<string, string | number>>;

/** XML has no way to write most control codes, nor these others. */
function escaped(text: string): string {
  return filterControls(text, false)
    .replace(/[\p{Surrogate}\ufffe\uffff]/gu, '\ufffd')
    .replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** `content` is markup: lines of elements, or escaped text. */
function element(name: string, attributes: Attributes, content: string[] | string = []): string {
  const pairs = Object.entries(attributes).map(
    ([key, value]) => ` ${key}="${escaped(`${value}`)}"`,
  );
  const inside = typeof content === 'string' ? content : `\n${content.join('\n')}\n`;
  return `<${name}${pairs.join('')}${content.length > 0 ? `>${inside}</${name}>` : '/>'}`;
}

const textOf = (finding: Finding, folder: string): string =>
  findingLines(finding, folder, UNWRAPPED).map(plainText).join('\n');

function casesOf({ items, findings, folder }: GradedVerdict): TestCase[] {
  const errors = findings.filter(isError).map((finding, index): TestCase => ({
    name: `error ${index + 1}: ${finding.kind}`,
    place: finding.at && { file: fileName(finding.at, folder), line: finding.at.line },
    failure: { message: finding.message, text: textOf(finding, folder) },
  }));
  const rubric = items.map((item): TestCase => ({
    name: item.id,
    failure: isLost(item)
      ? { message: item.detail, text: `${item.points}/${item.max}: ${item.detail}` }
      : undefined,
  }));
  return [...rubric, ...errors];
}

const countsOf = (cases: readonly TestCase[]): Attributes => ({
  tests: cases.length,
  failures: cases.filter(({ failure }) => failure).length,
  errors: 0,
});

function suiteOf(verdict: GradedVerdict): string {
  const { driver, kernel, items, findings, folder, naming = [], ungraded } = verdict;
  const cases = casesOf(verdict);
  const properties = [
    ...Object.entries({ score: scoreOf(items), kernel, ...(ungraded && { ungraded }) }),
    ...naming.map((breach) => ['naming', breach] as const),
  ];
  const advice = findings.filter((each) => !isError(each)).map((each) => textOf(each, folder));
  return element('testsuite', { name: driver, ...countsOf(cases) }, [
    element(
      'properties',
      {},
      properties.map(([name, value]) => element('property', { name, value })),
    ),
    ...cases.map(({ name, place, failure }) =>
      element(
        'testcase',
        { classname: driver, name, ...place },
        failure && [element('failure', { message: failure.message }, escaped(failure.text))],
      ),
    ),
    element('system-out', {}, escaped(advice.join('\n'))),
  ]);
}

export function junitReport(verdicts: readonly GradedVerdict[]): string {
  const totals = { name: 'kfetch-tui check', ...countsOf(verdicts.flatMap(casesOf)) };
  const suites = element('testsuites', totals, verdicts.map(suiteOf));
  return `<?xml version="1.0" encoding="UTF-8"?>\n${suites}\n`;
}
