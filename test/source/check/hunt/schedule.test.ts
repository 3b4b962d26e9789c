import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { Chooser } from '../../../../kernel/guest/schedule.js';
import { following, recording, type Slice } from '../../../../source/check/hunt/schedule.js';
import { formatToken, parseToken } from '../../../../source/check/hunt/token.js';
import { KFETCH_WORKLOAD as workload } from '../../../../source/kfetch/scenarios.js';
import { stepsOf } from './steps.js';

const STEPS = stepsOf('A read x', 'B read x', 'C read x');
const scenario = workload.scenarios.findIndex(({ clients }) => clients.length === STEPS.length);

it('repeats any choices from their token, whichever clients are ready', () => {
  const moments = fc.array(
    fc.record({ ready: fc.subarray(STEPS, { minLength: 1 }), pick: fc.nat() }),
    {
      maxLength: 40,
      size: 'max',
    },
  );
  const property = fc.property(moments, (history) => {
    const play = (choose: Chooser) => history.map(({ ready }) => choose(ready).client);
    const picks = history.map(({ ready, pick }) => ready[pick % ready.length]!);
    const schedule: Slice[] = [];
    const chosen = play(recording(() => picks.shift()!, schedule));
    const token = formatToken({ format: 2, driver: 'abc123', setting: '00ff', scenario, schedule });
    expect(play(following(parseToken(token, workload).schedule))).toEqual(chosen);
  });
  fc.assert(property, { seed: 5, numRuns: 500 });
});

it.each([
  '',
  'TOKEN',
  'abc123-00ff-0-',
  'abc123-00ff-9-a1',
  '5-abc123-00ff-0-a1',
  'abc123-00ff-0-c1',
  'abc123-00ff-0-a1b',
])('refuses the token "%s"', (token) =>
  expect(() => parseToken(token, workload)).toThrow('Copy all of it'),
);
