import type { ModuleImage } from '../../../kernel/guest/driver.js';
import { type Fault, isFatal, isMemoryError, lineOf } from '../../../kernel/guest/fault.js';
import {
  type BootOptions,
  type Checkpoint,
  type Guest,
  GuestError,
  type Nanoseconds,
} from '../../../kernel/guest/index.js';
import type { Program } from '../../../kernel/guest/program.js';
import {
  type Actor,
  type Chooser,
  hartsFor,
  type Harness,
  type Step,
} from '../../../kernel/guest/schedule.js';
import { readFile, type SystemCallError, uname } from '../../../kernel/user/system-calls.js';
import { CorruptionDetector } from '../corruption.js';
import { lockedWaitIn } from './locked-wait.js';
import { meetingsIn } from './meetings.js';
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
  /** At each choice: the steps that were ready, and the one that was taken. */
  readonly offers: readonly (readonly Step[])[];
  readonly chosen: readonly Step[];
  readonly actors: readonly Actor[];
  readonly races: readonly Race[];
  /** Present if the whole driver was scheduled: the races, and those that the kernel may prevent. */
  readonly suspects?: readonly Race[];
  /** What went wrong. A trial has at most one of the two. */
  readonly fault?: Fault;
  readonly corruption?: Corruption;
  /** The first memory error, after which the clients may have run on. */
  readonly damage?: { readonly fault: Fault; readonly afterSteps: number };
  readonly refusal?: Refusal;
  /** As in `Harness`. */
  readonly wasCutShort: boolean;
  readonly busyTime: Nanoseconds;
}

/** A fault that fails no trial, with the first trial that showed it unless it came before all. */
export interface Notice {
  readonly fault: Fault;
  readonly trial?: Trial;
}

/** The trial as if it had ended at its memory error, and nothing else had gone wrong. */
export const upToDamage = ({ damage, ...trial }: Trial): Trial => ({
  ...trial,
  steps: trial.steps.slice(0, damage?.afterSteps),
  fault: damage?.fault,
  corruption: undefined,
});

const keyOf = (fault: Fault): string =>
  `${fault.kind} ${lineOf(fault)?.file} ${lineOf(fault)?.line ?? fault.backtrace[0]?.function}`;

export const hasFailed = ({ fault, corruption }: Trial): boolean => Boolean(fault ?? corruption);

export const stepsToFailure = ({ steps, corruption }: Trial): readonly Step[] =>
  steps.slice(0, corruption?.afterSteps);

function* describeGuest(): Program<string[]> {
  const { release, nodename } = yield* uname();
  const [totalMemory = ''] = String(yield* readFile('/proc/meminfo')).split('\n');
  return [release, nodename, totalMemory];
}

/** Boots a guest for a search, and disposes of it when `work` ends or the signal aborts. */
export async function withGuest<Result>(
  boot: HuntTarget['boot'],
  signal: AbortSignal | undefined,
  work: (guest: Guest) => Promise<Result>,
): Promise<Result> {
  const guest = await boot({ harts: hartsFor(MOST_CLIENTS) });
  const dispose = (): void => guest.dispose();
  signal?.addEventListener('abort', dispose);
  try {
    signal?.throwIfAborted();
    return await work(guest);
  } finally {
    signal?.removeEventListener('abort', dispose);
    dispose();
    signal?.throwIfAborted();
  }
}

/** A guest with the driver freshly loaded, which goes back to that moment for every run. */
export class ScheduleRunner {
  /** Everything besides the driver's source that decides which steps the driver takes. */
  setting: readonly string[] = [];
  workload!: Workload;
  /** One for each kind and line. */
  readonly notices = new Map<string, Notice>();
  private readonly detectors = new Map<Scenario, CorruptionDetector>();
  /** The scenarios whose detectors have seen all that their serial orders give. */
  private readonly runSerially = new Set<Scenario>();
  private harness: { readonly isShared: boolean; readonly harness: Harness } | undefined;
  /** The descriptor that the clients inherit, if they share one. */
  private sharedFd: number | undefined;
  private start!: Checkpoint;
  private onFault = (fault: Fault): void => this.notice(fault);

  /** Only with `heedsAllFaults` do those count after which the driver runs on. */
  constructor(
    readonly guest: Guest,
    heedsAllFaults: boolean,
  ) {
    if (heedsAllFaults) guest.onFault((fault) => isFatal(fault) || this.onFault(fault));
  }

  /** Call this once the driver is loaded. `setting` is what the host knows to matter. */
  async begin(workload: Workload, setting: readonly string[]): Promise<void> {
    const { guest } = this;
    this.workload = workload;
    this.start = await guest.checkpoint();
    this.setting = [...(await guest.run(describeGuest())), ...setting];
  }

  /** Records what each client reads when it has the device to itself. Rejects with whatever stops that client. */
  async takeSamples(): Promise<void> {
    const samples = new Map<ClientProgram, string[]>();
    for (const scenario of this.workload.scenarios) {
      const { loneClients = [] } = scenario;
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
    const offers: (readonly Step[])[] = [];
    const chosen: Step[] = [];
    const warnings: Fault[] = [];
    let damage: Trial['damage'];
    const { wholeDriver } = this.workload;
    this.onFault = (fault) => {
      // What a lone client causes is no matter of the schedule, unless it ends the run.
      if (!isMemoryError(fault)) warnings.push(fault);
      else if (wholeDriver || !this.notices.has(keyOf(fault)))
        damage ??= { fault, afterSteps: harness.steps.length };
    };
    const record = recording(choose, schedule);
    const fault = await harness.run(programs, (ready) => {
      offers.push(ready);
      chosen.push(record(ready));
      return chosen.at(-1)!;
    });
    this.onFault = () => {};
    const { steps, untaken, actors, wasCutShort, busyTime } = harness;
    const trial: Trial = {
      scenario,
      schedule,
      steps,
      offers,
      chosen,
      actors,
      fault,
      damage,
      refusal,
      wasCutShort,
      busyTime,
      ...(wholeDriver ? meetingsIn([...steps, ...untaken]) : { races: racesIn(steps) }),
      corruption: fault || wholeDriver ? undefined : await this.findCorruption(scenario, blocks),
    };
    if (harness.wasLeftWaiting && !fault) warnings.push(...lockedWaitIn(steps));
    for (const warning of warnings) this.notice(warning, trial);
    return wholeDriver && damage ? upToDamage(trial) : trial;
  }

  private notice(fault: Fault, trial?: Trial): void {
    if (!this.notices.has(keyOf(fault))) this.notices.set(keyOf(fault), { fault, trial });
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
        ? this.workload.withSharedFile!((fd) => {
            this.sharedFd = fd;
            return forkClients;
          })
        : forkClients;
    const { wholeDriver } = this.workload;
    const harness = this.guest.harness({
      from: this.start,
      clients: MOST_CLIENTS,
      wholeDriver,
      around,
    });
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
      for (const order of scenario.serialOrders?.() ?? []) {
        const program = order((result) => typeof result === 'string' && detector.addSample(result));
        // A fault would end the other orders too, and a hang takes long to show.
        if (await this.harnessFor(false).run([program], following([]))) break;
      }
    }
    const block = blocks.find(isUnexplained);
    return block && { ...block, expected: detector.nearest(block.text)! };
  }
}
