import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { CheckRunner, type Checks } from '../../../source/session/check-runner.js';

const grade = { folder: '/hw3', kernel: '6.8.0', items: [], findings: [] };
const build = { ok: true, diagnostics: [] };
const loaded = { build, loads: 1, building: false, booting: false, driver: 'loaded' } as const;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function open() {
  const runs: { report(checks: Checks): void; stop(): Promise<void> }[] = [];
  const publish = vi.fn();
  const runner = new CheckRunner((report) => {
    const stop = vi.fn(async () => {});
    runs.push({ report, stop });
    return stop;
  }, publish);
  runner.follow(loaded);
  const started = () => (vi.runAllTimers(), runs.length);
  return { runner, runs, started, shown: () => publish.mock.lastCall?.[0] };
}

it('starts nothing for a view that is closed or only passed through', () => {
  const { runner, started } = open();
  expect(started()).toBe(0);
  runner.want(true);
  runner.want(false);
  expect(started()).toBe(0);
});

it('grades each version once', () => {
  const { runner, runs, started, shown } = open();
  runner.want(true);
  expect(started()).toBe(1);
  runner.want(false);
  runs[0]!.report({ grade });
  runner.want(true);
  runner.follow({ ...loaded });
  expect([started(), shown()]).toEqual([1, { grade, isStale: false }]);
});

it('stops at a save, ignores what comes late, and starts again only after the reload', () => {
  const { runner, runs, started, shown } = open();
  runner.want(true);
  started();
  runner.follow({ ...loaded, building: true });
  expect(runs[0]!.stop).toHaveBeenCalledOnce();
  runs[0]!.report({ grade });
  runner.follow({ ...loaded, driver: 'loading' });
  expect([started(), shown().grade]).toEqual([1, undefined]);
  runner.follow({ ...loaded, loads: 2 });
  expect(started()).toBe(2);
});

it('keeps the last grade, marked as stale, until the next', () => {
  const { runner, runs, started, shown } = open();
  runner.want(true);
  started();
  runs[0]!.report({ grade });
  runner.follow({ ...loaded, loads: 2 });
  started();
  runs[1]!.report({ step: 'building' });
  expect(shown()).toEqual({ grade, isStale: true, step: 'building' });
});
