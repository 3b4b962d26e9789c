/** Whether a guest instruction costs the host more as the guest grows. */
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { bootLinux } from '../../kernel/linux/boot/index.js';
import { reader } from '../../kernel/user/reader.js';
import { sleep } from '../../kernel/user/system-calls.js';
import { kfetch } from '../../source/kfetch/client.js';
import { buildCDriver } from '../support/c-driver.js';
import { linuxInstallation } from '../support/linux.js';
import { compile, measured, type PreparedGuest, prepareHere } from './guest-programs.js';
import { clientsRun } from './machine.js';
import { type Benchmark, limitRow, median, type Row, samplesOf } from './measure.js';

/** A quarter as many go first, while code is being translated. */
const ROUNDS = { judged: 80, forInformation: 8 };
/** Readers times guest seconds, so that each run makes about as many reads. */
const READER_SECONDS = 80;

/** The dashboard's readers, at their usual pace but with idle time skipped. */
async function withReaders(count: number): Promise<PreparedGuest> {
  const guest = await bootLinux(await linuxInstallation(), DEFAULT_BOOT_OPTIONS);
  await guest.load(await buildCDriver(bundledCDriver));
  for (let seed = 1; seed <= count; seed++) {
    guest.start(reader(seed, { mode: () => 'paced', client: () => kfetch(), report() {} }));
  }
  return measured(guest, () =>
    guest.run(sleep((READER_SECONDS / count) * 1e9), { timeout: Infinity }),
  );
}

/** Compares the host's nanoseconds for one instruction, once the code has been translated. */
async function costRow(
  name: string,
  rounds: number,
  ...guests: [large: PreparedGuest, small: PreparedGuest]
): Promise<Row> {
  const costs = guests.map((guest) => async () => {
    const { milliseconds, instructions } = await guest.run();
    return (milliseconds * 1e6) / instructions;
  });
  await samplesOf(rounds / 4, ...costs);
  const [large = [], small = []] = await samplesOf(rounds, ...costs);
  for (const guest of guests) guest.close();
  // The host's speed drifts by more than the limit, so each run is compared with its neighbour.
  const ratio = median(large.map((cost, round) => cost / small[round]!));
  const shown = (samples: number[]): string => `${median(samples).toFixed(2)} ns`;
  const detail = { ours: shown(large), baseline: shown(small) };
  return limitRow(`Cost of an instruction, ${name}`, ratio, '×', { must: 1.1, goal: 1 }, detail);
}

/** Under full contention the larger guest also runs other code, so these rows have no target. */
const forInformation = (row: Row): Row => ({ ...row, must: '', goal: '', verdict: '' });

export const scaling: Benchmark = async function* () {
  const program = await compile('parallel');
  const separate = (harts: number): Promise<PreparedGuest> =>
    prepareHere({ program, args: '8 10000', harts });
  const flooding = async (harts: number, count: number): Promise<PreparedGuest> =>
    prepareHere(await clientsRun(harts, count));
  yield await costRow('8 harts against 1', ROUNDS.judged, await separate(8), await separate(1));
  yield await costRow(
    '40 readers against 4',
    ROUNDS.judged,
    await withReaders(40),
    await withReaders(4),
  );
  yield forInformation(
    await costRow(
      '8 harts against 1, flooding one mutex',
      ROUNDS.forInformation,
      await flooding(8, 8),
      await flooding(1, 8),
    ),
  );
  yield forInformation(
    await costRow(
      '40 clients against 4, flooding one mutex',
      ROUNDS.forInformation,
      await flooding(4, 40),
      await flooding(4, 4),
    ),
  );
};
