/** Makes each fallible call of a driver fail in turn, and reports what goes wrong then. */
import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { Checkpoint, Guest } from '../../../kernel/guest/index.js';
import type { Finding } from '../finding.js';
import { ErrorFindings } from './error-findings.js';
import {
  devicesAmong,
  findKeptLocks,
  Insmod,
  openDevice,
  rmmod,
  use,
  useAgain,
  useWithFailure,
} from './error-steps.js';
import { keyOfCall, type Step, Trial, type Turn } from './error-trial.js';
import type { DriverFile } from './files.js';
import type { Operation } from './operations.js';

export interface ErrorPathInput {
  /** It is left in the state of the last trial, so restore it before any other use. */
  readonly guest: Guest;
  /** It must have been built with `sanitize`. */
  readonly module: ModuleImage;
  /** The guest before `insmod`. */
  readonly unloaded: Checkpoint;
  /** The guest after `insmod` and `findFiles`. */
  readonly loaded: Checkpoint;
  readonly files: readonly DriverFile[];
  readonly operations: readonly Operation[];
  readonly signal: AbortSignal;
}

export interface ErrorPathReport {
  readonly findings: Finding[];
  /** How many failures were tried. */
  readonly tried: number;
  /** A sentence for each thing that was not. */
  readonly omitted: string[];
}

export const MOST_TRIALS = 120;
/** The init function may call one helper from several places, so all its turns are tried up to this many. */
const FEW_TURNS = 8;

/** A way to run the driver, and the failures to try in it. */
interface Scenario {
  readonly start: Checkpoint;
  readonly steps: readonly Step[];
  readonly turns: readonly Turn[];
}

/** Of a call that is made more than `few` times, these are the first and the last turn. */
function turnsToTry({ lastTurns }: Trial, few: number): Turn[] {
  return [...lastTurns.values()].flatMap(({ call, number: last }) => {
    const numbers = last > few ? [1, last] : Array.from({ length: last }, (_, turn) => turn + 1);
    return numbers.map((number) => ({ call, number }));
  });
}

class ErrorPathSearch {
  private readonly results = new ErrorFindings();
  private readonly omitted: string[] = [];

  constructor(private readonly input: ErrorPathInput) {}

  async run(): Promise<ErrorPathReport> {
    const { scenarios, soundOperations } = await this.planOperations();
    const init = await this.planInit(soundOperations);
    const trials = [init, ...scenarios].flatMap((scenario) =>
      scenario.turns.map((turn) => ({ scenario, turn })),
    );
    // Every call gets its first turn before any gets another.
    trials.sort((a, b) => Number(a.turn.number > 1) - Number(b.turn.number > 1));
    let hasLoadedBadly = false;
    for (const { scenario, turn } of trials.slice(0, MOST_TRIALS)) {
      const { done, symptoms } = await this.runTrial(scenario.start, scenario.steps, turn);
      hasLoadedBadly ||= scenario === init && done.length > 0 && symptoms.length > 0;
    }
    // Only then does it matter what all these steps do when nothing fails.
    if (hasLoadedBadly) await this.runTrial(init.start, init.steps);
    if (trials.length > MOST_TRIALS) {
      this.omitted.push(
        `Only ${MOST_TRIALS} of the ${trials.length} failures that could happen were tried.`,
      );
    }
    const tried = Math.min(trials.length, MOST_TRIALS);
    return { findings: this.results.findings(), tried, omitted: this.omitted };
  }

  private async planOperations(): Promise<{ scenarios: Scenario[]; soundOperations: Operation[] }> {
    const { loaded, module, operations } = this.input;
    const scenarios = new Map<string, Scenario>();
    const knownCalls = new Set<string>();
    const soundOperations = [];
    for (const operation of operations) {
      const steps = [useWithFailure(operation), findKeptLocks, useAgain(operation), rmmod(module)];
      const ordinary = await this.runTrial(loaded, steps);
      if (ordinary.done.length === 0) {
        this.omitted.push(
          `No call was made to fail ${operation.occasion}, since that goes wrong anyway.`,
        );
        continue;
      }
      if (!operation.maySlowDown) soundOperations.push(operation);
      // An operation that makes the same calls as an earlier one would show the same again.
      const calls = [...ordinary.lastTurns.keys()].sort().join('\n');
      if (scenarios.has(calls)) continue;
      const turns = turnsToTry(ordinary, 2).filter(
        ({ call, number }) => number === 1 || !knownCalls.has(keyOfCall(call)),
      );
      scenarios.set(calls, { start: loaded, steps: ordinary.done, turns });
      for (const key of ordinary.lastTurns.keys()) knownCalls.add(key);
    }
    return { scenarios: [...scenarios.values()], soundOperations };
  }

  /** If the module loads in spite of a failure, it is used and removed. */
  private async planInit(operations: readonly Operation[]): Promise<Scenario> {
    const { guest, module, loaded, unloaded, files } = this.input;
    await loaded.restore();
    const devices = await guest.run(devicesAmong(files));
    const [load, unload] = [new Insmod(module), rmmod(module)];
    const ordinary = await this.runTrial(unloaded, [load, unload]);
    const steps = [
      load,
      ...devices.map((device) => openDevice(device, load)),
      findKeptLocks,
      ...operations.map(use),
      ...ordinary.done.filter((step) => step === unload),
    ];
    return { start: unloaded, steps, turns: turnsToTry(ordinary, FEW_TURNS) };
  }

  private async runTrial(start: Checkpoint, steps: readonly Step[], turn?: Turn): Promise<Trial> {
    const { guest, signal } = this.input;
    signal.throwIfAborted();
    const trial = await new Trial(guest, turn).run(start, steps);
    signal.throwIfAborted();
    this.results.add(trial);
    return trial;
  }
}

/** Whatever also happens when no call fails is not reported. */
export const tryErrorPaths = (input: ErrorPathInput): Promise<ErrorPathReport> =>
  new ErrorPathSearch(input).run();
