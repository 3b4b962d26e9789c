import { expect, it } from 'vitest';
import type { Progress } from '../../../../kernel/host/progress.js';
import { setupProgress, usualSeconds } from '../../../../kernel/toolchain/setup/setup-progress.js';

function watch() {
  const state = { seconds: 0, last: {} as Required<Progress> };
  const report = setupProgress(
    (each) => Object.assign(state.last, each),
    2,
    () => state.seconds * 1000,
  );
  return { state, report };
}

it('starts from the usual time, and learns that a host is slower', () => {
  const { state, report } = watch();
  report('fetch', '', 0);
  expect(state.last.secondsLeft).toBe(usualSeconds(2));
  state.seconds = 600;
  report('compile', '', 0.5);
  const atThisRate = (600 / state.last.fraction) * (1 - state.last.fraction);
  expect(state.last.secondsLeft / atThisRate).toBeGreaterThan(0.75);
});

it('never goes back, nor ends before the last phase', () => {
  const { state, report } = watch();
  report('compile', '', 3);
  const { fraction } = state.last;
  expect(fraction).toBeLessThan(1);
  report('compile', '', 0.1);
  expect(state.last.fraction).toBe(fraction);
});

it('expects a larger kernel to take longer', () => {
  const secondsLeft = (kernelSize: number) => {
    let latest;
    const report = setupProgress(
      (progress) => (latest = progress),
      2,
      () => 0,
    );
    report('compile', 'Building', 0, kernelSize);
    return latest.secondsLeft;
  };
  expect(secondsLeft(3) / secondsLeft(1)).toBeCloseTo(3, 1);
});
