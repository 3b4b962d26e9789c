import type { Nanoseconds } from '../../../kernel/guest/index.js';
import { type Chooser } from '../../../kernel/guest/schedule.js';
import type { AnyClient, AnyScenario } from './any-driver-workload.js';
import { ChangePoints } from './change-points.js';
import { clarityOf, linesOf } from './findings.js';
import { towardsMeeting } from './meetings.js';
import { type Random, seededRandom } from './priorities.js';
import { type Race, variableOf } from './races.js';
import { hasFailed, type ScheduleRunner, type Trial } from './runner.js';
import { following, turnsOf } from './schedule.js';
import { minimise, randomChooser } from './search.js';

/** What keeps the CPUs busy for longer than this would take too long to run again and again. */
const SLOW: Nanoseconds = 300e6;
/** How many schedules are aimed at one suspected race. */
const TRIES_OF_A_SUSPECT = 2;
/** After a failure, this many may still be, since a race explains it best. */
const TRIES_AFTER_FAILURE = 12;
/** So many slices make a token that fits a line. */
const SHORT_SCHEDULE = 10;
/** Scenarios share the guest's time evenly, and a schedule counts as no less and no more than these. */
const [LEAST_COST, MOST_COST]: readonly [Nanoseconds, Nanoseconds] = [2e6, 10e6];
/** Clients that seemed to share nothing get that much less. */
const COST_OF_UNRELATED = 4;
/** A scenario is exhausted once it has repeated itself so often in a row, or for this part of the search. */
const [FEWEST_REPEATS, REPEATS_SHARE] = [6, 0.05];

/** What a scenario's random schedules have shown so far. */
interface Progress {
  readonly changePoints: ChangePoints;
  /** The orders in which the clients ran. */
  readonly orders: Set<string>;
  repeats: number;
  cost: number;
}

interface Suspect {
  readonly race: Race;
  readonly trial: Trial;
}

/** The variables that a trial used, or only those that it changed. */
const variablesIn = ({ steps }: Trial, onlyChanged = false): Set<string> =>
  new Set(
    steps
      .filter((step) => step.action !== 'call')
      .filter((step) => !onlyChanged || step.action !== 'read')
      .map(({ subject }) => subject.name),
  );

/**
 * The search of a driver whose interface is not known. Each client first runs alone. Then random schedules
 * take turns with ones that are aimed at a suspected race.
 */
export class AnyDriverSearch {
  /** The first trial that went wrong, minimised. */
  failure: Trial | undefined;
  /** By variable: the trial with its clearest race. */
  readonly racy = new Map<string, Trial>();
  private readonly clarities = new Map<string, number>();
  private readonly suspected = new Map<string, Trial>();
  private readonly suspects: Suspect[] = [];
  private readonly tries = new Map<string, number>();
  /** Of each scenario that has run. */
  private readonly progress = new Map<AnyScenario, Progress>();
  /** By what a client uses: its first trial alone. */
  private readonly alone = new Map<string, Trial>();
  private readonly slow = new Set<AnyScenario>();
  private readonly cutShort = new Set<string>();
  private readonly random: Random;
  private readonly rotation = this.rotate();
  private hasCallbacks = false;
  private isAiming = false;

  constructor(
    private readonly runner: ScheduleRunner,
    private readonly scenarios: readonly AnyScenario[],
    seed: number,
    /** How many schedules may be tried. */
    private readonly most: number,
  ) {
    this.random = seededRandom(`${seed}`);
  }

  /** Returns false if nothing is left to try. */
  async tryAnother(): Promise<boolean> {
    this.isAiming = !this.isAiming;
    if (this.isAiming && (await this.trySuspect())) return true;
    const { value: scenario } = this.rotation.next();
    if (!scenario) return this.trySuspect();
    const progress = this.progress.get(scenario) ?? {
      changePoints: new ChangePoints(this.suspected),
      orders: new Set<string>(),
      repeats: 0,
      cost: 0,
    };
    const { changePoints, orders } = progress;
    const mayWait = this.hasCallbacks && this.random(2) === 0;
    const trial = await this.try(
      scenario,
      randomChooser(this.random, scenario, changePoints, mayWait),
    );
    const order = turnsOf(trial.steps)
      .map(({ client, steps }) => `${client} ${steps.length}`)
      .join();
    progress.repeats = orders.has(order) ? progress.repeats + 1 : 0;
    progress.cost += Math.min(Math.max(trial.busyTime, LEAST_COST), MOST_COST);
    orders.add(order);
    changePoints.add(trial.chosen);
    this.progress.set(scenario, progress);
    const [{ uses }, other] = scenario.clients as [AnyClient, AnyClient?];
    if (!other && !this.alone.has(uses)) this.alone.set(uses, trial);
    return true;
  }

  /** Tries the suspicions that are left when a failure has ended the search. */
  async explainFailure(): Promise<void> {
    if (this.failure?.fault?.kind === 'hang') return;
    for (let tries = 0; tries < TRIES_AFTER_FAILURE && (await this.trySuspect());) tries++;
  }

  /** Where the start of a long schedule shows its race too, that takes its place. */
  async shortenRaces(): Promise<void> {
    for (const [variable, { scenario, schedule }] of this.racy) {
      for (let length = SHORT_SCHEDULE; length < schedule.length; length *= 2) {
        const trial = await this.runner.try(scenario, following(schedule.slice(0, length)));
        const isSame = (race: Race): boolean =>
          variableOf(race) === variable && clarityOf(race) === this.clarities.get(variable);
        if (!trial.races.some(isSame)) continue;
        this.racy.set(variable, trial);
        break;
      }
    }
  }

  /** A sentence for each thing that the search has left out. */
  untried(): string[] {
    const slow = [...this.alone].flatMap(([uses, trial]) => (this.isSlow(trial) ? uses : []));
    const waiting = this.scenarios.filter((each) => !this.progress.has(each) && this.mayRun(each));
    return [
      ...slow.map((uses) => `Nothing was raced with ${uses}, which keeps a CPU busy for too long.`),
      ...[...this.cutShort].map((uses) => `Only the first steps of ${uses} were scheduled.`),
      ...(waiting.length > 0
        ? [
            `${waiting.length} of ${this.scenarios.length} sets of clients never ran. Try hunt with more --schedules.`,
          ]
        : []),
    ];
  }

  private isSlow(trial: Trial | undefined): boolean {
    return trial !== undefined && trial.busyTime > SLOW;
  }

  private mayRun(scenario: AnyScenario): boolean {
    const hasSlowClient = scenario.clients.some(({ uses }) => this.isSlow(this.alone.get(uses)));
    const { repeats = 0 } = this.progress.get(scenario) ?? {};
    const isExhausted = repeats >= Math.max(FEWEST_REPEATS, this.most * REPEATS_SHARE);
    return !hasSlowClient && !isExhausted && !this.slow.has(scenario);
  }

  /** Whether the first runs of the clients suggest that their order matters. */
  private isPromising({ clients, isForPair }: AnyScenario): boolean {
    const [a, b] = clients.map(({ uses }) => this.alone.get(uses)!) as [Trial, Trial?];
    if (!b) return a.actors.length > 1;
    if (!isForPair) return true;
    const changes = (one: Trial, other: Trial): boolean => {
      const used = variablesIn(other);
      return [...variablesIn(one, true)].some((variable) => used.has(variable));
    };
    return changes(a, b) || changes(b, a);
  }

  private *rotate(): Generator<AnyScenario, undefined> {
    yield* this.scenarios.filter(({ clients }) => clients.length === 1);
    const promising = new Set(this.scenarios.filter((scenario) => this.isPromising(scenario)));
    const all = this.scenarios.filter((each) => each.clients[1] ?? promising.has(each));
    const costOf = (scenario: AnyScenario): number =>
      ((this.progress.get(scenario)?.cost ?? 0) + LEAST_COST) *
      (promising.has(scenario) ? 1 : COST_OF_UNRELATED);
    for (;;) {
      const [next] = all.filter((each) => this.mayRun(each)).sort((a, b) => costOf(a) - costOf(b));
      if (!next) return;
      yield next;
    }
  }

  private isClearer(race: Race): boolean {
    return clarityOf(race) > (this.clarities.get(variableOf(race)) ?? -1);
  }

  private async trySuspect(): Promise<boolean> {
    const { suspects } = this;
    suspects.sort((a, b) => clarityOf(b.race) - clarityOf(a.race));
    for (let suspect; (suspect = suspects.shift());) {
      if (!this.isClearer(suspect.race)) continue;
      const { trial, race } = suspect;
      await this.try(trial.scenario as AnyScenario, towardsMeeting(trial, race));
      return true;
    }
    return false;
  }

  private async try(scenario: AnyScenario, choose: Chooser): Promise<Trial> {
    const trial = await this.runner.try(scenario, choose);
    this.hasCallbacks ||= trial.actors.some(({ callback }) => callback);
    if (this.isSlow(trial)) this.slow.add(scenario);
    if (trial.wasCutShort && !scenario.clients[1]) this.cutShort.add(scenario.clients[0]!.uses);
    for (const race of trial.races) {
      if (!this.isClearer(race)) continue;
      this.clarities.set(variableOf(race), clarityOf(race));
      this.racy.set(variableOf(race), trial);
    }
    const byLines = new Map(
      trial.suspects!.map((race) => [`${variableOf(race)} ${linesOf(race)}`, race]),
    );
    for (const [key, race] of byLines) {
      const tries = this.tries.get(key) ?? 0;
      this.suspected.set(variableOf(race), trial);
      if (tries === TRIES_OF_A_SUSPECT || this.isSlow(trial)) continue;
      this.tries.set(key, tries + 1);
      this.suspects.push({ race, trial });
    }
    if (hasFailed(trial)) this.failure ??= await minimise(this.runner, trial);
    return trial;
  }
}
