/** A suite a driver, and a case for each item and each error. Advice goes to the suite's output. */
import { create } from 'xmlbuilder2';
import { filterControls } from '../../text/control-filter.js';
import { plainText, UNWRAPPED } from '../../text/line.js';
import { fileName, type Finding, isError } from '../finding.js';
import { type Verdict, isLost, scoreOf } from '../verdict.js';
import { findingLines } from './terminal.js';

type XmlNode = ReturnType<typeof create>;
type Attributes = Readonly<Record<string, string | number>>;

interface TestCase {
  readonly name: string;
  readonly place?: Attributes;
  readonly failure?: { readonly message: string; readonly text: string };
}

/**
 * XML has no way to write most control codes, nor these others. xmlbuilder2 does not escape an
 * ampersand that looks like an entity, as in C's `&dev;`, so every ampersand is escaped here.
 */
const xmlText = (text: string): string =>
  filterControls(text, false)
    .replace(/[\p{Surrogate}\ufffe\uffff]/gu, '\ufffd')
    .replaceAll('&', '&amp;');

function addElement(parent: XmlNode, name: string, attributes: Attributes = {}): XmlNode {
  const element = parent.ele(name);
  for (const [key, value] of Object.entries(attributes)) element.att(key, xmlText(`${value}`));
  return element;
}

const textOf = (finding: Finding, folder: string): string =>
  findingLines(finding, folder, UNWRAPPED).map(plainText).join('\n');

function casesOf({ items, findings, folder }: Verdict): TestCase[] {
  const errors = findings.filter(isError).map((finding, index): TestCase => ({
    name: `error ${index + 1}: ${finding.kind}`,
    place: finding.at && { file: fileName(finding.at, folder), line: finding.at.line },
    failure: { message: finding.message, text: textOf(finding, folder) },
  }));
  // Without a case, a clean result would look like no test at all.
  if (!items) return errors.length > 0 ? errors : [{ name: 'no errors' }];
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

function addSuite(suites: XmlNode, verdict: Verdict): void {
  const { driver, kernel, items, findings, folder, untried = [], naming = [], ungraded } = verdict;
  const cases = casesOf(verdict);
  const suite = addElement(suites, 'testsuite', { name: driver, ...countsOf(cases) });
  const properties = suite.ele('properties');
  const facts = Object.entries({
    ...(items && { score: scoreOf(items) }),
    kernel,
    ...(ungraded && { ungraded }),
  });
  for (const [name, value] of facts) addElement(properties, 'property', { name, value });
  for (const value of naming) addElement(properties, 'property', { name: 'naming', value });
  for (const value of untried) addElement(properties, 'property', { name: 'untried', value });
  for (const { name, place, failure } of cases) {
    const element = addElement(suite, 'testcase', { classname: driver, name, ...place });
    if (failure)
      addElement(element, 'failure', { message: failure.message }).txt(xmlText(failure.text));
  }
  const advice = findings.filter((each) => !isError(each)).map((each) => textOf(each, folder));
  suite.ele('system-out').txt(xmlText(advice.join('\n')));
}

export function junitReport(verdicts: readonly Verdict[]): string {
  const totals = { name: 'kfetch-tui check', ...countsOf(verdicts.flatMap(casesOf)) };
  const suites = addElement(create({ version: '1.0', encoding: 'UTF-8' }), 'testsuites', totals);
  for (const verdict of verdicts) addSuite(suites, verdict);
  return `${suites.end({ prettyPrint: true, indent: '' })}\n`;
}
