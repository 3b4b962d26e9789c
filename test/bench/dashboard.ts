/** What the running dashboard costs the host, on Linux with a 1 GB guest. */
import { setTimeout as delay } from 'node:timers/promises';
import { EditedDriver } from './edited-driver.js';
import { type Benchmark, limitRow, median, type Row } from './measure.js';
import { CLI, inTerminal, type TimedTerminal } from './timed-terminal.js';

/** The readers' code is translated, and V8 has optimised it, within about a minute. */
const SETTLE_MS = 60_000;
const SAMPLE_MS = 20_000;
const KEY_PRESSES = 60;
const RELOADS = 300;
/** The dashboard draws two frames a second, so this is an hour's worth after an hour of warming up. */
const FRAMES = 2 * 7200;

const withDashboard = (
  driver: string,
  use: (terminal: TimedTerminal) => Promise<Row[]>,
): Promise<Row[]> =>
  inTerminal([CLI, driver], async (terminal) => {
    await terminal.waitFor(/\d+ mins/);
    return use(terminal);
  });

async function cpuPercent(terminal: TimedTerminal): Promise<number> {
  const before = terminal.cpuSeconds;
  await delay(SAMPLE_MS);
  return ((terminal.cpuSeconds - before) / (SAMPLE_MS / 1000)) * 100;
}

/** The milliseconds from a key to the frame with the new mask. */
function timeToggle(terminal: TimedTerminal): Promise<number> {
  const before = Number(/0b[01]{6}/.exec(terminal.screen)![0]);
  const after = `0b${(before ^ 1).toString(2).padStart(6, '0')}`;
  return terminal.time(
    () => terminal.type('r'),
    (screen) => screen.includes(after),
  );
}

export const load: Benchmark = async function* () {
  yield* await withDashboard('--linux', async (terminal) => {
    await delay(SETTLE_MS);
    const usual = await cpuPercent(terminal);
    const resident = terminal.residentMegabytes;
    terminal.type('----');
    await delay(5000);
    const idle = await cpuPercent(terminal);

    terminal.type(`f${'+'.repeat(30)}`);
    await delay(10_000);
    const times = [];
    for (let press = 0; press < KEY_PRESSES; press++)
      times.push(await delay(150).then(() => timeToggle(terminal)));
    const slow = times.sort((a, b) => a - b)[Math.floor(KEY_PRESSES * 0.95)]!;
    const memoryTargets = { must: 400, goal: 250 };
    return [
      limitRow('Host CPU, no readers', idle, '%', { must: 5, goal: 2 }),
      limitRow('Host CPU, default load', usual, '%', { must: 20, goal: 10 }),
      limitRow(
        'Key to frame at full load, 95th percentile',
        slow,
        ' ms',
        { must: 100, goal: 33 },
        { ours: `median ${median(times).toFixed(0)} ms` },
      ),
      limitRow('Resident memory, default load', resident, ' MB', memoryTargets),
      limitRow('Resident memory, full load', terminal.residentMegabytes, ' MB', memoryTargets),
    ];
  });
};

/** Compares the last quarter of a long run with the one before; the first half is left to warming up. */
async function growthRow(
  measure: string,
  terminal: TimedTerminal,
  steps: number,
  step: () => Promise<unknown>,
): Promise<Row[]> {
  const sizes = [];
  for (let count = 0; count < steps; count++)
    sizes.push(await step().then(() => terminal.residentMegabytes));
  const [middle, last] = [
    median(sizes.slice(steps / 2, (3 * steps) / 4)),
    median(sizes.slice((3 * steps) / 4)),
  ];
  const detail = { ours: `${last.toFixed(0)} MB`, baseline: `${middle.toFixed(0)} MB` };
  return [limitRow(measure, last / middle, '×', { must: 1.05 }, detail)];
}

export const growth: Benchmark = async function* () {
  const driver = new EditedDriver('c');
  yield* await withDashboard(driver.folder, (terminal) =>
    growthRow(`Memory over ${RELOADS} C reloads`, terminal, RELOADS, () =>
      driver.timeSave(terminal),
    ),
  );
  yield* await withDashboard('--linux', (terminal) =>
    growthRow("Memory over an hour's frames", terminal, FRAMES, () => timeToggle(terminal)),
  );
};
