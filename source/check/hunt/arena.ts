import type { ModuleImage } from '../../../kernel/driver.js';
import type { Fault } from '../../../kernel/fault.js';
import {
  type BootOptions,
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../../kernel/guest.js';
import { type Chooser, hartsFor, type Step } from '../../../kernel/schedule.js';
import { kfetch } from '../../../kernel/user/kfetch.js';
import type { Program } from '../../../kernel/user/program.js';
import { BlockJudge } from '../block-judge.js';
import { type Race, racesIn } from './races.js';
import {
  MOST_CLIENTS,
  play,
  type ReadBlock,
  type Request,
  type Scenario,
  SCENARIOS,
  type Sightings,
} from './scenarios.js';
import { recording, type Script, type Stretch } from './script.js';

/** What is searched. */
export interface Quarry {
  readonly boot: (changes: Partial<BootOptions>) => Promise<Guest>;
  readonly module: ModuleImage;
  readonly parameters?: readonly string[];
}

export interface Corruption extends ReadBlock {
  /** The sound block that it is most like. */
  readonly expected: string;
}

/** One scenario, run once. */
export interface Trial {
  readonly scenario: Scenario;
  readonly script: Script;
  readonly steps: readonly Step[];
  readonly pids: readonly number[];
  readonly races: readonly Race[];
  /** What went wrong. A trial has at most one of the two. */
  readonly fault?: Fault;
  readonly corruption?: Corruption;
}

export const hasFailed = ({ fault, corruption }: Trial): boolean => Boolean(fault ?? corruption);

export const stepsToFailure = ({ steps, corruption }: Trial): readonly Step[] =>
  steps.slice(0, corruption?.afterSteps);

/** Enough for clients that each sleep for seconds while they hold a lock. */
const TIMEOUT: Nanoseconds = 30e9;

/** A guest with the driver freshly loaded, which goes back to that moment for every run. */
export class Arena {
  private readonly samples = new Map<Request, string>();
  private readonly judges = new Map<Scenario, BlockJudge>();

  private constructor(
    readonly guest: Guest,
    private readonly start: Checkpoint,
  ) {}

  /** Boots a guest, and disposes of it when `use` ends or the signal aborts. */
  static async use<Result>(
    { boot, module, parameters }: Quarry,
    signal: AbortSignal | undefined,
    use: (arena: Arena) => Promise<Result>,
  ): Promise<Result> {
    const guest = await boot({ harts: hartsFor(MOST_CLIENTS) });
    const dispose = (): void => guest.dispose();
    signal?.addEventListener('abort', dispose);
    try {
      signal?.throwIfAborted();
      await guest.load(module, parameters);
      return await use(new Arena(guest, await guest.checkpoint()));
    } finally {
      signal?.removeEventListener('abort', dispose);
      dispose();
      signal?.throwIfAborted();
    }
  }

  /** Runs a program from the start, with no control over its schedule. */
  async runAlone<Result>(program: Program<Result>): Promise<Result> {
    await this.start.restore();
    return this.guest.run(program, { timeout: TIMEOUT });
  }

  /** Learns what a lone client gets for each mask. Rejects with whatever stops that client. */
  async takeSamples(): Promise<void> {
    const requestsOf = ({ clients }: Scenario): Request[] => [undefined, ...clients.flat()];
    for (const request of new Set(SCENARIOS.flatMap(requestsOf)))
      this.samples.set(request, (await this.runAlone(kfetch(request))).text);
    for (const scenario of SCENARIOS) {
      const samples = requestsOf(scenario).map((request) => this.samples.get(request)!);
      this.judges.set(scenario, new BlockJudge(samples));
    }
  }

  async try(scenario: Scenario, choose: Chooser): Promise<Trial> {
    const script: Stretch[] = [];
    const seen: Sightings = { pids: [], blocks: [] };
    let fault: Fault | undefined;
    await this.start.restore();
    const schedule = this.guest.schedule(scenario.clients.length, recording(choose, script));
    try {
      await this.guest.run(play(scenario, schedule, seen), { timeout: TIMEOUT });
    } catch (error) {
      if (!(error instanceof GuestError) || !error.fault) throw error;
      fault = error.fault;
    } finally {
      schedule.end();
    }
    const { steps } = schedule;
    const corruption = fault ? undefined : this.findCorruption(scenario, seen.blocks);
    return { scenario, script, steps, pids: seen.pids, races: racesIn(steps), fault, corruption };
  }

  private findCorruption(scenario: Scenario, blocks: readonly ReadBlock[]): Corruption | undefined {
    const judge = this.judges.get(scenario)!;
    // Clients that share a position may find it anywhere in a block, its end included.
    const isFine = ({ text }: ReadBlock): boolean =>
      scenario.isShared ? judge.endsSample(text) : !judge.isCorrupt(text);
    const block = blocks.find((each) => !isFine(each));
    return block && { ...block, expected: judge.nearest(block.text)! };
  }
}
