import { expect, test } from 'vitest';
import { optionValues } from '../../../source/cli/flags.js';
import { launch } from '../../../source/library/launch.js';

const REFUSAL = '--hang-after takes a number of seconds from 0.1 to 3600';

test.each(['0.1', '.5', '2.5', '3600'])('--hang-after takes %s', (text) => {
  expect(optionValues({ 'hang-after': text })).toEqual({ hangAfter: Number(text) });
});

test.each(['', '0', '-1', '3600.5', '2s', '1e2', '0x10', 'Infinity'])('but not "%s"', (text) => {
  expect(() => optionValues({ 'hang-after': text })).toThrow(REFUSAL);
});

test.each([0, -1, NaN, Infinity])('the library refuses %d', async (hangAfter) => {
  await expect(launch('driver.ts', { hangAfter })).rejects.toThrow(REFUSAL);
});
