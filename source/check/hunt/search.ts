import type { Chooser, Step } from '../../../kernel/guest/schedule.js';
import { ChangePoints } from './change-points.js';
import { minimise } from './minimise.js';
import { byPriority, type Random, seededRandom } from './priorities.js';
import { variableOf } from './races.js';
import { type ScheduleRunner, hasFailed, type Trial } from './runner.js';
import type { Scenario } from './workload.js';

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
