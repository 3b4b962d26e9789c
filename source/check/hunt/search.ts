import type { Chooser, Step } from '../../../kernel/guest/schedule.js';
import { ChangePoints } from './change-points.js';
import { byPriority, type Random, seededRandom } from './priorities.js';
import { variableOf } from './races.js';
import { hasFailed, type ScheduleRunner, stepsToFailure, type Trial } from './runner.js';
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

/** Finds a schedule with fewer switches that fails in the same way, until none can be left out. */
async function minimise(runner: ScheduleRunner, failed: Trial): Promise<Trial> {
  // Each hang takes long to be sure of.
  let triesLeft = failed.fault?.kind === 'hang' ? 0 : MOST_TRIES;
  async function simpler(best: Trial): Promise<Trial | undefined> {
    for (const candidate of simplifications(best.schedule)) {
      if (switchesIn(best) <= FEWEST_SWITCHES || triesLeft-- <= 0) break;
      const trial = await runner.try(best.scenario, following(candidate));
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

/** The search of the scenarios with separate descriptors, or of those with a shared one. */
export class Search {
  /** The first trial that went wrong, minimised. */
  failure: Trial | undefined;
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
    const choose = this.chooserFor(scenario);
    const chosen: Step[] = [];
    const trial = await this.runner.try(scenario, (ready) => {
      chosen.push(choose(ready));
      return chosen.at(-1)!;
    });
    this.runs++;
    const candidates = this.changePoints.get(scenario) ?? new ChangePoints(this.racy);
    this.changePoints.set(scenario, candidates.add(chosen));
    for (const variable of trial.races.map(variableOf))
      if (!this.racy.has(variable)) this.racy.set(variable, trial);
    if (trial.refusal) this.refused ??= trial;
    if (hasFailed(trial)) this.failure = await minimise(this.runner, trial);
  }

  /** The first schedule of a scenario has no change points, and shows which steps there are. */
  private chooserFor(scenario: Scenario): Chooser {
    const { random } = this;
    const candidates = this.changePoints.get(scenario);
    const length = CHANGES[random(CHANGES.length)]!;
    const points = candidates
      ? Array.from({ length }, (_, index) => candidates.draw(random, index === 0))
      : [];
    return byPriority(random, scenario.clients.length, points);
  }
}
