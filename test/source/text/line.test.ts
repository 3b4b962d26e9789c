import fc from 'fast-check';
import stringWidth from 'string-width';
import { describe, expect, it } from 'vitest';
import { diagnosticLines } from '../../../source/text/diagnostic-lines.js';
import { foreignLines } from '../../../source/text/foreign-text.js';
import {
  breakRows,
  fit,
  lineWidth,
  plainText,
  truncateStart,
  wrap,
} from '../../../source/text/line.js';
import { formatCount, formatDuration, formatPercent } from '../../../source/text/quantities.js';

const word = fc.array(fc.constantFrom('a', ' ', 'µ', '─', '企', '🐧', 'e\u0301'), {
  maxLength: 30,
});
const line = fc.array(
  word.map((characters) => characters.join('')),
  { maxLength: 4 },
);

describe('lines', () => {
  it('measures single characters as string-width does', () => {
    for (let code = 0x20; code < 0x2700; code++) {
      const character = String.fromCharCode(code);
      expect(lineWidth([character]), code.toString(16)).toBe(stringWidth(character));
    }
  });

  it('fits and wraps to any width, losing nothing in a wrap', () => {
    const property = fc.property(line, fc.integer({ min: 2, max: 40 }), (parts, width) => {
      expect(stringWidth(plainText(fit(parts, width)))).toBe(width);
      const rows = wrap(parts, width).map(plainText);
      expect(rows.join('')).toBe(parts.join(''));
      for (const row of rows) expect(stringWidth(row)).toBeLessThanOrEqual(width);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  it("carries a guest's colour across lines, and expands tabs", () => {
    expect(foreignLines('a\t企\x1b[31mb\t\tc').map(lineWidth)).toEqual([25]);
    expect(foreignLines('\x1b[1m\x1b[31ma\n\x1b[32mb\x1b[0m\tc')).toEqual([
      [{ text: 'a', style: '1;31' }],
      [{ text: 'b', style: '1;32' }, { text: '       ' }, { text: 'c' }],
    ]);
  });

  it('puts the caret under the column, past tabs and wide characters', () => {
    const at = { file: '/hw3/a.c', line: 7, column: 10, text: '\t\tf("企",\ty);' };
    expect(
      diagnosticLines({ severity: 'error', message: 'no', at }, '/hw3', 80).map(plainText),
    ).toEqual(['a.c:7:10: error: no', '    7 │ f("企", y);', '      │         ^']);
  });
});

describe('quantities', () => {
  it('round across their units', () => {
    expect([0, 999, 1000, 999_999, 1e6, 999.96e6].map(formatCount).join(' ')).toBe(
      '0 999 1,000 999,999 1.0M 1.0G',
    );
    expect([999, 999.6, 9960, 999_600, 2.5e9].map(formatDuration).join()).toBe(
      '999 ns,1.0 µs,10 µs,1.0 ms,2.5 s',
    );
    expect([0, 0.004, 0.0996, 1].map(formatPercent).join()).toBe('0,0.4,10,100');
  });
});

it('measures narrow runs beside marks, emoji and wide characters', () => {
  expect(lineWidth(['cafe\u0301 no.1\ufe0f\u20e3 企鵝\ufffd!'])).toBe(17);
});

it('cuts the start of a line, also through a wide character', () => {
  const cut = (text: string, width: number) => plainText(truncateStart([text], width));
  expect([cut('/sys/bus', 8), cut('/sys/bus', 5), cut('a企鵝b', 5), cut('ab', 0)]).toEqual([
    '/sys/bus',
    '…/bus',
    '…鵝b',
    '',
  ]);
});

it('breaks rows at the edge, and not within a wide character', () => {
  expect(breakRows(['ab c', 'd企e'], 3).map(plainText)).toEqual(['ab ', 'cd', '企e']);
});
