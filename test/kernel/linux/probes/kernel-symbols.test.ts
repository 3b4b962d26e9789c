import { expect, test } from 'vitest';
import { addressOf, functionAt } from '../../../../kernel/linux/probes/kernel-symbols.js';

const BASE = -(2 ** 31);
const symbols = {
  kallsyms: `ffffffff80001000 t first
ffffffff80001000 T _stext
ffffffff80001100 T __schedule
ffffffff80001100 T __sched_text_start
ffffffff80001200 t copied.constprop.0
ffffffff80001300 D data
ffffffff80001400 T _einittext
`,
};

test.each([
  [0xfff, undefined],
  [0x1000, 'first'],
  [0x10ff, 'first'],
  [0x1100, '__schedule'],
  [0x1234, 'copied'],
  [0x1300, undefined],
  [0x1400, undefined],
])('the function at %i is %s', (offset, name) => {
  expect(functionAt(symbols, BASE + offset)).toBe(name);
});

test('a name is matched whole', () => {
  const found = ['first', '__schedule', 'schedule'].map((name) => addressOf(symbols, name));
  expect(found).toEqual([BASE + 0x1000, BASE + 0x1100, undefined]);
});
