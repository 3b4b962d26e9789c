import type { ModuleImage } from '../../../kernel/guest/driver.js';
import type { FatalFault } from '../../../kernel/guest/fault.js';
import {
  type BootOptions,
  type Checkpoint,
  type Guest,
  GuestError,
} from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import { type Chooser, hartsFor, type Harness, type Step } from '../../../kernel/guest/schedule.js';
import { readFile, type SystemCallError, uname } from '../../../kernel/user/system-calls.js';
import { CorruptionDetector } from '../corruption.js';
import { type Race, racesIn } from './races.js';
import { following, recording, type Schedule, type Slice } from './schedule.js';
import {
  type ClientProgram,
  MOST_CLIENTS,
  type OnResult,
  type Scenario,
  type Workload,
} from './workload.js';

/** The driver to search, with its clients and a way to boot its kernel. */
export interface HuntTarget {
  readonly boot: (changes: Partial<BootOptions>) => Promise<Guest>;
  readonly module: ModuleImage;
  readonly workload: Workload;
}

interface ReadBlock {
  readonly client: number;
  readonly text: string;
  /** How many steps had been taken when the client had it. */
  readonly afterSteps: number;
}

export interface Corruption extends ReadBlock {
  /** The correct block that it is most like. */
  readonly expected: string;
}

/** A read or a write that failed, although it works for a lone client. */
export interface Refusal {
  readonly client: number;
  readonly error: SystemCallError;
  /** How many steps had been taken when the client had closed the device. */
  readonly afterSteps: number;
}

/** One scenario, run once. */
export interface Trial {
  readonly scenario: Scenario;
  readonly schedule: Schedule;
  readonly steps: readonly Step[];
  readonly pids: readonly number[];
  readonly races: readonly Race[];
  /** What went wrong. A trial has at most one of the two. */
  readonly fault?: FatalFault;
  readonly corruption?: Corruption;
  readonly refusal?: Refusal;
}

export const hasFailed = ({ fault, corruption }: Trial): boolean => Boolean(fault ?? corruption);

export const stepsToFailure = ({ steps, corruption }: Trial): readonly Step[] =>
  steps.slice(0, corruption?.afterSteps);

function* describeGuest(): Program<string[]> {
  const { release, nodename } = yield* uname();
  const [totalMemory = ''] = String(yield* readFile('/proc/meminfo')).split('\n');
  return [release, nodename, totalMemory];
}

/** A guest with the driver freshly loaded, which goes back to that moment for every run. */
export class ScheduleRunner {
  /** Everything besides the driver's source that decides which steps the driver takes. */
  setting: readonly string[] = [];
  private readonly detectors = new Map<Scenario, CorruptionDetector>();
  /** The scenarios whose detectors have seen all that their serial orders give. */
  private readonly runSerially = new Set<Scenario>();
  private harness: { readonly isShared: boolean; readonly harness: Harness } | undefined;
  /** The descriptor that the clients inherit, if they share one. */
  private sharedFd: number | undefined;

  private start!: Checkpoint;

  private constructor(
    readonly guest: Guest,
    readonly workload: Workload,
  ) {}

  /** Boots a guest, and disposes of it when `work` ends or the signal aborts. */
  static async during<Result>(
    { boot, workload }: HuntTarget,
    signal: AbortSignal | undefined,
    work: (runner: ScheduleRunner) => Promise<Result>,
  ): Promise<Result> {
    const guest = await boot({ harts: hartsFor(MOST_CLIENTS) });
    const dispose = (): void => guest.dispose();
    signal?.addEventListener('abort', dispose);
    try {
      signal?.throwIfAborted();
      return await work(new ScheduleRunner(guest, workload));
    } finally {
      signal?.removeEventListener('abort', dispose);
      dispose();
      signal?.throwIfAborted();
    }
  }

  async load({ module }: HuntTarget): Promise<void> {
    const { guest } = this;
    await guest.load(module);
    this.start = await guest.checkpoint();
    this.setting = [...(await guest.run(describeGuest())), ...(module.parameters ?? [])];
  }

  /** Records what each client reads when it has the device to itself. Rejects with whatever stops that client. */
  async takeSamples(): Promise<void> {
    const samples = new Map<ClientProgram, string[]>();
    for (const scenario of this.workload.scenarios) {
      const { loneClients } = scenario;
      for (const client of loneClients)
        if (!samples.has(client)) samples.set(client, await this.sample(client));
      this.detectors.set(
        scenario,
        new CorruptionDetector(loneClients.flatMap((each) => samples.get(each)!)),
      );
    }
  }

  async try(scenario: Scenario, choose: Chooser): Promise<Trial> {
    const harness = this.harnessFor(scenario.isShared);
    const schedule: Slice[] = [];
    const blocks: ReadBlock[] = [];
    let refusal: Refusal | undefined;
    const programs = scenario.clients.map(({ run }, client) =>
      this.withInheritedFile(run, (result) => {
        const afterSteps = harness.steps.length;
        if (typeof result === 'string') blocks.push({ client, text: result, afterSteps });
        else if (result.call !== 'openat') refusal ??= { client, error: result, afterSteps };
      }),
    );
    const fault = await harness.run(programs, recording(choose, schedule));
    const { steps } = harness;
    const pids = [...harness.pids];
    const corruption = fault ? undefined : await this.findCorruption(scenario, blocks);
    return { scenario, schedule, steps, pids, races: racesIn(steps), fault, corruption, refusal };
  }

  /** The harness opens the shared descriptor before its first run, so the program asks for it late. */
  private *withInheritedFile(run: ClientProgram, onResult: OnResult): Program<void> {
    yield* run(onResult, this.sharedFd);
  }

  /** A sample is taken in the harness, where the driver counts the same processes as in a trial. */
  private async sample(client: ClientProgram): Promise<string[]> {
    const texts: string[] = [];
    const program = client((result) => {
      if (typeof result !== 'string') throw result;
      texts.push(result);
    });
    const fault = await this.harnessFor(false).run([program], following([]));
    if (fault) throw new GuestError('killed', fault.message, fault);
    return texts;
  }

  private harnessFor(isShared = false): Harness {
    if (this.harness?.isShared === isShared) return this.harness.harness;
    this.harness?.harness.close();
    this.sharedFd = undefined;
    const around = (forkClients: Program<void>): Program<void> =>
      isShared
        ? this.workload.withSharedFile((fd) => {
            this.sharedFd = fd;
            return forkClients;
          })
        : forkClients;
    const harness = this.guest.harness({ from: this.start, clients: MOST_CLIENTS, around });
    this.harness = { isShared, harness };
    return harness;
  }

  /** A driver's output may depend on earlier calls. What needs no overlap of calls is no corruption. */
  private async findCorruption(
    scenario: Scenario,
    blocks: readonly ReadBlock[],
  ): Promise<Corruption | undefined> {
    const detector = this.detectors.get(scenario)!;
    // Clients that share a position may find it anywhere in a block, its end included.
    const isUnexplained = ({ text }: ReadBlock): boolean =>
      scenario.isShared ? !detector.endsSample(text) : detector.isCorrupt(text);
    if (blocks.some(isUnexplained) && !this.runSerially.has(scenario)) {
      this.runSerially.add(scenario);
      for (const order of scenario.serialOrders()) {
        const program = order((result) => typeof result === 'string' && detector.addSample(result));
        // A fault would end the other orders too, and a hang takes long to show.
        if (await this.harnessFor(false).run([program], following([]))) break;
      }
    }
    const block = blocks.find(isUnexplained);
    return block && { ...block, expected: detector.nearest(block.text)! };
  }
}
