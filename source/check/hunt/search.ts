import { type Chooser, isMemoryStep, type Step } from '../../../kernel/schedule.js';
import { type Arena, hasFailed, type Trial } from './arena.js';
import { minimise } from './minimise.js';
import { byPriority, StepCensus } from './priorities.js';
import { variableOf } from './races.js';
import { type Random, seededRandom } from './random.js';
import { type Scenario, SCENARIOS } from './scenarios.js';

/** The most times that priorities change in one schedule. */
const MOST_CHANGES = 3;

const isKernelCall = ({ action, site }: Step): boolean => action === 'call' && site !== undefined;

/** The search of the scenarios with separate descriptors, or of those with a shared one. */
export class Search {
  /** The first trial that went wrong, minimised. */
  failure: Trial | undefined;
  /** By variable: the first trial in which it raced. */
  readonly racy = new Map<string, Trial>();
  private readonly census = new StepCensus();
  private readonly scenarios: readonly Scenario[];
  private readonly random: Random;
  private runs = 0;

  constructor(
    private readonly arena: Arena,
    seed: number,
    isShared: boolean,
  ) {
    this.scenarios = SCENARIOS.filter((scenario) => Boolean(scenario.isShared) === isShared);
    this.random = seededRandom(`${seed} ${isShared}`);
  }

  async tryAnother(): Promise<void> {
    const scenario = this.scenarios[this.runs % this.scenarios.length]!;
    const choose = this.chooserFor(scenario);
    const chosen: Step[] = [];
    const trial = await this.arena.try(scenario, (ready) => {
      chosen.push(choose(ready));
      return chosen.at(-1)!;
    });
    this.runs++;
    this.census.add(chosen);
    for (const variable of trial.races.map(variableOf))
      if (!this.racy.has(variable)) this.racy.set(variable, trial);
    if (hasFailed(trial)) this.failure = await minimise(this.arena, trial);
  }

  /** The first schedule has no change points, and shows which steps there are. */
  private chooserFor({ clients }: Scenario): Chooser {
    const { random, census } = this;
    const length = this.runs === 0 ? 0 : 1 + random(MOST_CHANGES);
    const points = Array.from({ length }, () => census.draw(random, this.drawFocus()));
    return byPriority(random, clients.length, points);
  }

  /**
   * Most change points go to variables that race, and to locks, atomics and system calls. A few go
   * anywhere, so that no schedule is out of reach.
   */
  private drawFocus(): (step: Step) => boolean {
    const { racy } = this;
    // A kernel that switches only at the driver's calls needs those to get between two accesses.
    const races = (step: Step): boolean =>
      isMemoryStep(step) ? racy.has(step.subject.name) : isKernelCall(step) && racy.size > 0;
    const orders = (step: Step): boolean =>
      isMemoryStep(step) ? Boolean(step.isAtomic) : !isKernelCall(step);
    const share = this.random(10);
    if (share < 5 && racy.size > 0) return races;
    return share < 9 ? (step) => orders(step) || races(step) : () => true;
  }
}
