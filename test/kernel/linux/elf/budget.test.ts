import { expect, test } from 'vitest';
import { Budget } from '../../../../kernel/linux/elf/budget.js';

test('lasts for any number of ordinary queries, but stays spent after an endless one', () => {
  const budget = new Budget();
  for (let count = 0; count < 100_000; count++) {
    budget.startQuery();
    budget.step(40_000);
  }
  expect(budget.isSpent).toBe(false);
  expect(() => {
    for (;;) budget.step(1000);
  }).toThrow('takes too long');
  budget.startQuery();
  expect(budget.isSpent).toBe(true);
});
