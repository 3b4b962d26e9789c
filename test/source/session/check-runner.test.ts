import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { CheckRunner, type Checks } from '../../../source/session/check-runner.js';

const grade = { folder: '/hw3', kernel: '6.8.0', items: [], findings: [] };
const build = { ok: true, diagnostics: [] };
const loaded = { build, builds: 1, building: false, booting: false, driver: 'loaded' } as const;

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function open(isAutomatic = false) {
  const runs: { report(checks: Checks): void; stop(): Promise<void> }[] = [];
  const publish = vi.fn();
  const runner = new CheckRunner(
    (report) => {
      const stop = vi.fn(async () => {});
      runs.push({ report, stop });
      return stop;
    },
    publish,
    isAutomatic,
  );
  runner.follow(loaded);
  const started = () => (vi.runAllTimers(), runs.length);
  return { runner, runs, started, shown: () => publish.mock.lastCall?.[0] };
}

it('starts nothing for a view that is closed or only passed through', () => {
  const { runner, started } = open();
  expect(started()).toBe(0);
  runner.setViewOpen(true);
  runner.setViewOpen(false);
  expect(started()).toBe(0);
});

it('checks each version that builds by itself, and one that does not only in the view', () => {
  const { runner, runs, started } = open(true);
  runner.setViewOpen(false);
  expect(started()).toBe(1);
  runner.follow({ ...loaded, builds: 2, building: true });
  expect(runs[0]!.stop).toHaveBeenCalledOnce();
  runner.follow({ ...loaded, builds: 2, driver: 'loading' });
  expect(started()).toBe(1);
  runner.follow({ ...loaded, builds: 2, driver: 'absent' });
  expect(started()).toBe(2);
  runner.follow({ ...loaded, builds: 3, build: { ...build, ok: false } });
  expect(started()).toBe(2);
  runner.setViewOpen(true);
  expect(started()).toBe(3);
});

it('starts nothing once it is closed', async () => {
  const { runner, started } = open(true);
  await runner.close();
  runner.follow({ ...loaded, builds: 2 });
  expect(started()).toBe(0);
});

it('grades each version once', () => {
  const { runner, runs, started, shown } = open();
  runner.setViewOpen(true);
  expect(started()).toBe(1);
  runner.setViewOpen(false);
  runs[0]!.report({ grade });
  runner.setViewOpen(true);
  runner.follow({ ...loaded });
  expect([started(), shown()]).toEqual([1, { grade, isStale: false }]);
});

it('stops at a save, ignores what comes late, and starts again only after the reload', () => {
  const { runner, runs, started, shown } = open();
  runner.setViewOpen(true);
  started();
  runner.follow({ ...loaded, builds: 2, building: true });
  expect(runs[0]!.stop).toHaveBeenCalledOnce();
  runs[0]!.report({ grade });
  runner.follow({ ...loaded, builds: 2, driver: 'loading' });
  expect([started(), shown().grade]).toEqual([1, undefined]);
  runner.follow({ ...loaded, builds: 2 });
  expect(started()).toBe(2);
});

it('keeps the last grade, marked as stale, until the next', () => {
  const { runner, runs, started, shown } = open();
  runner.setViewOpen(true);
  started();
  runs[0]!.report({ grade });
  runner.follow({ ...loaded, builds: 2 });
  started();
  runs[1]!.report({ step: 'building' });
  expect(shown()).toEqual({ grade, isStale: true, step: 'building' });
});
