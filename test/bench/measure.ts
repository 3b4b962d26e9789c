/** The parts that every benchmark shares. */

/** One line of the results. */
export interface Row {
  readonly measure: string;
  readonly ours: string;
  readonly baseline: string;
  /** The figure that is judged, such as `2.1× faster`. */
  readonly result: string;
  readonly must: string;
  readonly goal: string;
  readonly verdict: 'goal' | 'must' | 'MISSED' | '';
}

export type Benchmark = () => AsyncIterable<Row>;

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)]! + sorted[Math.ceil(middle)]!) / 2;
}

export async function milliseconds(job: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await job();
  return performance.now() - start;
}

/** Takes the measurements in turn, so that a change in the host's load falls on all alike. */
export async function samplesOf(
  rounds: number,
  ...measurements: (() => Promise<number>)[]
): Promise<number[][]> {
  const samples = measurements.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [index, measure] of measurements.entries()) samples[index]!.push(await measure());
  }
  return samples;
}

/** The median of each measurement. */
export const sideBySide = async (...args: Parameters<typeof samplesOf>): Promise<number[]> =>
  (await samplesOf(...args)).map(median);

interface Targets {
  readonly must: number;
  readonly goal?: number;
}

const verdictOf = (
  meets: (target: number) => boolean,
  { must, goal = must }: Targets,
): Row['verdict'] => (meets(goal) ? 'goal' : meets(must) ? 'must' : 'MISSED');

/** Our speed as a multiple of the baseline's, from two times in milliseconds. */
export function speedRow(measure: string, ours: number, baseline: number, targets: Targets): Row {
  const ratio = baseline / ours;
  const times = (value?: number): string =>
    value === undefined ? '' : `${Number(value.toFixed(2))}×`;
  return {
    measure,
    ours: `${ours.toFixed(0)} ms`,
    baseline: `${baseline.toFixed(0)} ms`,
    result: times(ratio),
    must: times(targets.must),
    goal: times(targets.goal),
    verdict: verdictOf((target) => ratio >= target, targets),
  };
}

/** A figure that must stay at or under a limit. `detail` says what it was worked out from. */
export function limitRow(
  measure: string,
  value: number,
  unit: string,
  targets: Targets,
  detail: Partial<Pick<Row, 'ours' | 'baseline'>> = {},
): Row {
  const show = (amount?: number): string =>
    amount === undefined ? '' : `${Number(amount.toPrecision(3))}${unit}`;
  return {
    measure,
    ours: '',
    baseline: '',
    ...detail,
    result: show(value),
    must: show(targets.must),
    goal: show(targets.goal),
    verdict: verdictOf((target) => value <= target, targets),
  };
}
