import { expect, it } from 'vitest';
import { csvReport } from '../../../../source/check/reports/csv.js';
import { jsonReport } from '../../../../source/check/reports/json.js';
import { junitReport } from '../../../../source/check/reports/junit.js';
import { summaryLines, verdictLines } from '../../../../source/check/reports/terminal.js';
import { Scorecard } from '../../../../source/check/scorecard.js';
import type { GradedVerdict } from '../../../../source/check/verdict.js';
import { ITEM_IDS, RUBRIC } from '../../../../source/kfetch/rubric.js';
import { lineWidth, plainText } from '../../../../source/text/line.js';

function verdict(driver: string, seen: string): GradedVerdict {
  const card = new Scorecard(RUBRIC);
  for (const id of ITEM_IDS) card.award(id, 'right');
  card.lose('mem', `expected "900 MB", but saw "${seen}"`);
  card.report({ kind: 'logo', message: 'A row is lost.', evidence: [seen] });
  const at = { file: '/class/hw3/kfetch_mod.c', line: 88, text: '\tcopy(buf, text);' };
  card.report({ kind: 'corrupt-output', message: 'A block was mixed.', at, replay: 'TOKEN' });
  const { items, findings } = card;
  return { driver, folder: '/class/hw3', kernel: '6.8.0', items, findings };
}

const plain = verdict('hw3', '70 MB');
const odd = verdict('=SUM(A1),"x"\n<b>&', '\x1b[2J\x1b]0;t\x07\0\x9b]]>\uffff\ud800');
const table = (each: GradedVerdict, width: number) => [
  ...verdictLines(each, '/class', width),
  ...summaryLines([each], width),
];

it('writes JSON in the shape of the contract', () => {
  const [result] = JSON.parse(jsonReport([plain])).results;
  expect({ ...result, items: [result.items[7]] }).toEqual({
    driver: 'hw3',
    kernel: '6.8.0',
    score: 90,
    items: [{ id: 'mem', points: 0, max: 10, detail: 'expected "900 MB", but saw "70 MB"' }],
    findings: [
      {
        kind: 'corrupt-output',
        severity: 'error',
        message: 'A block was mixed.',
        file: 'kfetch_mod.c',
        line: 88,
        replay: 'TOKEN',
      },
      { kind: 'logo', severity: 'advice', message: 'A row is lost.\n70 MB' },
    ],
  });
});

it('leaves the score and the items out of a hunt', () => {
  const [result] = JSON.parse(jsonReport([{ ...plain, items: undefined }])).results;
  expect(Object.keys(result)).toEqual(['driver', 'kernel', 'findings']);
});

it('writes the table, JUnit and CSV', () => {
  expect(table(plain, 80).map(plainText).join('\n')).toMatchSnapshot();
  expect(junitReport([plain])).toMatchSnapshot();
  expect(csvReport([plain], ITEM_IDS).split('\r\n')).toMatchSnapshot();
});

it('wraps the table to the terminal', () => {
  const lines = verdictLines(verdict('hw3', 'x'), '/class', 44);
  expect(Math.max(...lines.map(lineWidth))).toBeLessThanOrEqual(44);
});

it("keeps a driver's name and text as text in every format", () => {
  const [xml, csv, json] = [junitReport([odd]), csvReport([odd], ITEM_IDS), jsonReport([odd])];
  for (const text of [xml, csv, json, table(odd, 80).map(plainText).join('')]) {
    expect(text.replace(/\r?\n/g, '')).not.toMatch(/\p{Cc}/u);
  }
  expect(JSON.parse(json).results[0].driver).toBe(odd.driver);
  expect(xml).not.toMatch(/<b>|\]\]>|&(?!(#\d+|amp|lt|gt|quot);)|[\uffff\p{Surrogate}]/u);
  expect(csv.split('\r\n')[1]).toMatch(/^"'=SUM\(A1\),""x"" <b>&",6\.8\.0,90,/);
});

it('escapes in XML an ampersand that looks like an entity', () => {
  const text = 'p = &dev; &lt; &#0; &#x41;';
  const escaped = 'p = &amp;dev; &amp;lt; &amp;#0; &amp;#x41;';
  const xml = junitReport([verdict(text, text)]);
  expect(xml).toContain(`<testsuite name="${escaped}"`);
  expect(xml).toContain(`${escaped}</system-out>`);
});

it.each([
  ['a;b', '"a;b"'],
  ['a b', 'a b'],
  ['', ''],
  [' =1', "' =1"],
  ['\t-1', "'        -1"],
  ['@a,b', `"'@a,b"`],
])('writes the name %j in CSV as %j', (driver, cell) => {
  const [, row] = csvReport([{ ...plain, driver }], ITEM_IDS).split('\r\n');
  expect(row.split(',6.8.0,')[0]).toBe(cell);
});
