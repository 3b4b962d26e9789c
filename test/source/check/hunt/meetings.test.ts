import { expect, it } from 'vitest';
import { meetingsIn } from '../../../../source/check/hunt/meetings.js';
import { clientName, clientNamed } from '../../../../source/check/hunt/workload.js';
import { stepsOf } from './steps.js';

/** B stands before its steps once `readyAt` steps have been taken. */
function counts(text: string, readyAt: number): number[] {
  const steps = stepsOf(...text.split(', ')).map((step) =>
    step.client === 1 ? { ...step, readyAt } : step,
  );
  const { suspects, races } = meetingsIn(steps);
  return [suspects!.length, races.length];
}

it.each<[string, string, number, number[]]>([
  ['an update while a reader waits', 'A read x, A write x, B read x', 0, [1, 1]],
  ['an update before the reader came', 'A read x, A write x, B read x', 2, [1, 0]],
  ['a store and a load of one word', 'A write x, B read x', 0, [1, 0]],
  ['a store and two loads', 'A write x, B read x, B read x', 0, [2, 2]],
  ['two stores that belong together', 'A write x, A write y, B read x', 0, [1, 1]],
  ['a copy and a load', 'A write x 0-32, B read x', 0, [1, 1]],
  ['a free and a load', 'A free x, B read x', 0, [1, 1]],
])('suspects and confirms %s', (_, text, readyAt, expected) => {
  expect(counts(text, readyAt)).toEqual(expected);
});

it('gives any number of clients names that a token can be read back from', () => {
  const clients = Array.from({ length: 300 }, (_, index) => index - 1);
  expect(clients.map(clientName).map(clientNamed)).toEqual(clients);
  expect([0, 25, 26].map(clientName)).toEqual(['A', 'Z', 'AA']);
});
