import { expect, it } from 'vitest';
import { sideBySide } from '../../../../source/check/hunt/side-by-side.js';
import { lineWidth } from '../../../../source/text/line.js';

it('marks the rows that differ by more than their figures', () => {
  const rows = sideBySide('host\nProcs: 7\nMe', 'host\nProcs: 12\nMem: 1 MB\nend\n');
  expect(rows.map((row) => row.replace(/ +/g, ' '))).toEqual([
    'What it read │ The whole block most like it',
    'host │ host',
    'Procs: 7 │ Procs: 12',
    'Me ≠ Mem: 1 MB',
    ' ≠ end',
  ]);
});

it('brings a difference far to the right into view', () => {
  const [, row] = sideBySide(`${'-'.repeat(60)}wrong`, `${'-'.repeat(60)}right`);
  expect(row).toMatch(/wrong +≠ -+right$/);
});

it('keeps control codes, wide characters and endless text within bounds', () => {
  const rows = sideBySide(`\x1b[2J\x07${'企鵝'.repeat(50)}\n`.repeat(100), 'ok');
  expect(rows).toHaveLength(22);
  expect(rows.join('')).not.toMatch(/\p{Cc}/u);
  expect(Math.max(...rows.map((row) => lineWidth([row])))).toBeLessThanOrEqual(76);
});
