import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import type { Progress } from '../../../kernel/host/progress.js';
import { withProgressBar } from '../../../source/cli/progress-bar.js';

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubEnv('TERM', 'xterm');
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
});

async function show(reports: Progress[], terminal: { isTTY?: boolean; columns?: number } = {}) {
  const written: string[] = [];
  await withProgressBar(
    async (onProgress) => {
      for (const report of reports) {
        onProgress(report);
        vi.advanceTimersByTime(1000);
      }
    },
    { ...terminal, write: (text) => written.push(text) },
  );
  return written;
}

const building = (fraction: number, secondsLeft: number) => ({
  step: 'Building',
  fraction,
  secondsLeft,
});

it.each([true, false])('shows nothing for a silent job (terminal: %s)', async (isTTY) => {
  expect(await show([], { isTTY })).toEqual([]);
});

it('redraws one line on a terminal, and erases it', async () => {
  expect(await show([building(0.25, 125), building(0.5, 60)], { isTTY: true })).toEqual([
    '\rBuilding ██████░░░░░░░░░░░░░░░░░░ 25%, about 2 min 10 s left\x1b[K',
    '\rBuilding ████████████░░░░░░░░░░░░ 50%, about 1 min left\x1b[K',
    '\r\x1b[K',
  ]);
});

it.each([10, 36, 45])('fits %i columns', async (columns) => {
  const [line] = await show([building(0.5, 125)], { isTTY: true, columns });
  expect(line.slice('\r'.length, -'\x1b[K'.length).length).toBeLessThan(columns);
});

it('counts two columns for a wide letter', async () => {
  const [line] = await show([{ step: 'Checking 作業三' }], { isTTY: true, columns: 14 });
  expect(line).toBe('\rChecking 作業\x1b[K');
});

it('prints a line for each step and tenth otherwise', async () => {
  const reports = [
    { step: 'Waiting' },
    { step: 'Waiting' },
    building(0.11, 9),
    building(0.12, 8),
    building(1, 0),
  ];
  expect(await show(reports)).toEqual([
    'Waiting\n',
    'Building: 11%, about 10 s left\n',
    'Building: 100%\n',
  ]);
});

it('erases the bar and stops its timer when the job fails', async () => {
  const write = vi.fn();
  const job = async (onProgress: (progress: Progress) => void) => {
    onProgress(building(0, 1));
    throw new Error('failed');
  };
  await expect(withProgressBar(job, { isTTY: true, write })).rejects.toThrow('failed');
  expect(write).toHaveBeenLastCalledWith('\r\x1b[K');
  expect(vi.getTimerCount()).toBe(0);
});
