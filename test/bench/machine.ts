/** The machine beside QEMU. */
import { bundledCDriver } from '../../kernel/drivers/index.js';
import { buildCDriver } from '../support/c-driver.js';
import { compile, type GuestProgram, type Outcome, runHere, runOnQemu } from './guest-programs.js';
import { type Benchmark, sideBySide, speedRow } from './measure.js';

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

export async function clientsRun(harts: number, processes: number): Promise<GuestProgram> {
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
