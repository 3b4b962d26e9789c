/** The machine beside QEMU. */
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { buildCDriver } from '../support/c-driver.js';
import { compile, type GuestProgram, type Outcome, runHere, runOnQemu } from './guest-programs.js';
import { type Benchmark, limitRow, sideBySide, speedRow } from './measure.js';

const ROUNDS = 3;
const WORKLOADS = ['calls', 'branches', 'memory', 'division', 'doubles', 'libc'];
const CLIENT_ROUNDS = 20_000;

/** Median times of runs that must all print the same checksum. */
async function compare(...runs: (() => Promise<Outcome>)[]): Promise<number[]> {
  const outputs = new Set<string>();
  const times = await sideBySide(
    ROUNDS,
    ...runs.map((run) => async () => {
      const { milliseconds, output } = await run();
      if (output !== undefined) outputs.add(output);
      return milliseconds;
    }),
  );
  const [only = '', ...others] = outputs;
  if (others.length > 0 || !only.startsWith('checksum'))
    throw new Error(`The runs disagree: ${[...outputs].join(' | ')}`);
  return times;
}

export const programs: Benchmark = async function* () {
  for (const name of WORKLOADS) {
    const run = { program: await compile(name), harts: 1 };
    const [ours, qemu] = await compare(
      () => runHere(run),
      () => runOnQemu(run, 'multi'),
    );
    yield speedRow(`Guest program: ${name}`, ours!, qemu!, { must: 0.5, goal: 1 });
  }
};

async function clientsRun(harts: number, processes: number): Promise<GuestProgram> {
  const args = `${processes} ${CLIENT_ROUNDS / processes}`;
  return {
    program: await compile('clients'),
    args,
    harts,
    driver: await buildCDriver(bundledCDriver),
  };
}

export const clients: Benchmark = async function* () {
  const run = await clientsRun(4, 4);
  const [ours, ...qemu] = await compare(
    () => runHere(run),
    () => runOnQemu(run, 'single'),
    () => runOnQemu(run, 'multi'),
  );
  yield speedRow('Four clients, 4 harts', ours!, Math.min(...qemu), { must: 1, goal: 3 });
};

/** The host's nanoseconds for one guest instruction, once the code has been translated. */
function costOf(run: GuestProgram): () => Promise<number> {
  return async () => {
    const { milliseconds, instructions } = await runHere({ ...run, warm: true });
    return (milliseconds * 1e6) / instructions;
  };
}

export const scaling: Benchmark = async function* () {
  const parallel = { program: await compile('parallel'), args: '8 60000' };
  const pairs = {
    '8 harts against 1, separate processes': [
      { ...parallel, harts: 8 },
      { ...parallel, harts: 1 },
    ],
    '8 harts against 1, all at one mutex': [await clientsRun(8, 8), await clientsRun(1, 8)],
    '40 clients against 4': [await clientsRun(4, 40), await clientsRun(4, 4)],
  };
  for (const [name, runs] of Object.entries(pairs)) {
    const [large, small] = await sideBySide(ROUNDS, ...runs.map(costOf));
    const detail = { ours: `${large!.toFixed(2)} ns`, baseline: `${small!.toFixed(2)} ns` };
    yield limitRow(
      `Cost of an instruction, ${name}`,
      large! / small!,
      '×',
      { must: 1.1, goal: 1 },
      detail,
    );
  }
};
