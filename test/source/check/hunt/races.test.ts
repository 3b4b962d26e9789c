import { expect, it } from 'vitest';
import { racesIn } from '../../../../source/check/hunt/races.js';
import { stepsOf } from './steps.js';

it.each<[string, string, number[][]]>([
  ['a write and a read', 'A write x, B read x', [[1, 2]]],
  ['a read and a free', 'A read x, B free x', [[1, 2]]],
  ['two reads', 'A read x, B read x', []],
  ['one client', 'A write x, A read x', []],
  ['two variables', 'A write x, B write y', []],
  ['neighbouring bytes', 'A write x 0-4, B write x 4-8', []],
  ['overlapping bytes', 'A write x 0-5, B write x 4-8', [[1, 2]]],
  ['one lock', 'A take m, A write x, A release m, B take m, B write x', []],
  ['two locks', 'A take m, A write x, A release m, B take n, B write x', [[2, 5]]],
  ['a read after unlocking', 'A take m, A release m, A read x, B take m, B write x', [[3, 5]]],
  ['a read with no lock, named first', 'A take m, A write x, A release m, B read x', [[4, 2]]],
  [
    'writes under read locks',
    'A take m shared, A write x, A release m, B take m shared, B write x',
    [[2, 5]],
  ],
  ['a reader and then a writer', 'A take m shared, A read x, A release m, B take m, B write x', []],
  ['an atomic flag', 'A write x, A write f atomic, B read f atomic, B read x', []],
  ['a flag read too soon', 'A write x, B read f atomic, A write f atomic, B read x', [[1, 4]]],
  [
    'an order passed on by a third',
    'A write x, A release m, B take m, B release n, C take n, C read x',
    [],
  ],
])('detectors %s', (_, text, lines) => {
  const races = racesIn(stepsOf(...text.split(', ')));
  expect(races.map((race) => race.map(({ site }) => site?.at?.line))).toEqual(lines);
});
