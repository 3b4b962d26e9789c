import type { Chooser } from '../../../kernel/guest/schedule.js';
import { ChangePoints } from './change-points.js';
import { byPriority, type Random, seededRandom } from './priorities.js';
import { variableOf } from './races.js';
import {
  hasFailed,
  type ScheduleRunner,
  stepsToFailure,
  type Trial,
  upToDamage,
} from './runner.js';
import { following, type Schedule, turnsOf } from './schedule.js';
import type { Scenario } from './workload.js';

const failureOf = ({ fault, corruption }: Trial): string | undefined =>
  fault?.kind ?? (corruption && 'corruption');

/** Schedules that leave out a client, or put off a slice, or join the client's next one to it. */
function* simplifications(schedule: Schedule): Generator<Schedule> {
  for (const client of new Set(schedule.map((slice) => slice.client)))
    yield schedule.filter((slice) => slice.client !== client);
  for (const [index, { client }] of schedule.entries()) {
    yield schedule.toSpliced(index, 1);
    const next = schedule.find((later, at) => at > index && later.client === client);
    yield schedule.with(index, { client, until: next?.until ?? Infinity });
  }
}

const switchesIn = (trial: Trial): number => turnsOf(stepsToFailure(trial)).length - 1;

/** Away from a client and back to it. */
const FEWEST_SWITCHES = 2;
const MOST_TRIES = 60;

/**
 * Finds a schedule with fewer switches that fails in the same way, until none can be left out. `view`
 * makes of each trial what `failed` is of its own.
 */
export async function minimise(
  runner: ScheduleRunner,
  failed: Trial,
  view = (trial: Trial): Trial => trial,
): Promise<Trial> {
  // Each hang takes long to be sure of.
  let triesLeft = failed.fault?.kind === 'hang' ? 0 : MOST_TRIES;
  async function simpler(best: Trial): Promise<Trial | undefined> {
    for (const candidate of simplifications(best.schedule)) {
      if (switchesIn(best) <= FEWEST_SWITCHES || triesLeft-- <= 0) break;
      const trial = view(await runner.try(best.scenario, following(candidate)));
      if (failureOf(trial) === failureOf(failed) && switchesIn(trial) < switchesIn(best))
        return trial;
    }
    return undefined;
  }
  let best = failed;
  for (let next; (next = await simpler(best));) best = next;
  return best;
}

/** How often priorities change in one schedule is drawn from these. */
const CHANGES = [1, 2, 2, 3];

/** The first schedule of a scenario has no change points, and shows which steps there are. */
export function randomChooser(
  random: Random,
  { clients }: Scenario,
  candidates: ChangePoints,
  mayWait = false,
): Chooser {
  const length = CHANGES[random(CHANGES.length)]!;
  const points = candidates.isEmpty
    ? []
    : Array.from({ length }, (_, index) => candidates.draw(random, index === 0));
  return byPriority(random, clients.length, points, mayWait);
}

/** The search of the scenarios with separate descriptors, or of those with a shared one. */
export class Search {
  /** The first trial that went wrong, minimised. */
  failure: Trial | undefined;
  /** The first trial with a memory error, minimised and ending there. */
  damaged: Trial | undefined;
  /** The first trial in which a read or a write was refused. */
  refused: Trial | undefined;
  /** By variable: the first trial in which it raced. */
  readonly racy = new Map<string, Trial>();
  private readonly changePoints = new Map<Scenario, ChangePoints>();
  private readonly scenarios: readonly Scenario[];
  private readonly random: Random;
  private runs = 0;

  constructor(
    private readonly runner: ScheduleRunner,
    seed: number,
    isShared: boolean,
  ) {
    this.scenarios = runner.workload.scenarios.filter(
      (scenario) => Boolean(scenario.isShared) === isShared,
    );
    this.random = seededRandom(`${seed} ${isShared}`);
  }

  async tryAnother(): Promise<void> {
    const scenario = this.scenarios[this.runs % this.scenarios.length]!;
    const candidates = this.changePoints.get(scenario) ?? new ChangePoints(this.racy);
    const { runner } = this;
    const trial = await runner.try(scenario, randomChooser(this.random, scenario, candidates));
    this.runs++;
    this.changePoints.set(scenario, candidates.add(trial.chosen));
    for (const variable of trial.races.map(variableOf))
      if (!this.racy.has(variable)) this.racy.set(variable, trial);
    if (trial.refusal) this.refused ??= trial;
    if (trial.damage) this.damaged ??= await minimise(runner, upToDamage(trial), upToDamage);
    if (hasFailed(trial)) this.failure = await minimise(runner, trial);
  }
}
