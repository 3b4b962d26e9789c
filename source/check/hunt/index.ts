/** The search for schedules in which concurrent clients make a driver fail. */
import { GuestError } from '../../../kernel/guest/index.js';
import { UserError } from '../../../kernel/host/user-error.js';
import { SystemCallError } from '../../../kernel/user/system-calls.js';
import { type Finding, findingOfFault } from '../finding.js';
import { findingsOf, type TokenOf } from './findings.js';
import { variableOf } from './races.js';
import { ScheduleRunner, hasFailed, type HuntTarget, type Trial } from './runner.js';
import { following } from './schedule.js';
import { Search } from './search.js';
import { driverHash, FORMAT, formatToken, type Replay, settingHash } from './token.js';

export type { HuntTarget };

/** How many schedules `check` tries. */
export const QUICK_SCHEDULES = 200;
export const DEFAULT_SCHEDULES = 1000;
export const DEFAULT_SEED = 1;
/** In the rest of the schedules, the clients share a descriptor. */
const SEPARATE_SHARE = 0.9;

export interface HuntOptions {
  readonly seed?: number;
  /** The most to try. The search ends sooner if it finds an error. */
  readonly schedules?: number;
  readonly signal?: AbortSignal;
  /** Told how many schedules have been tried. */
  readonly onProgress?: (schedules: number) => void;
}

export interface HuntResult {
  readonly findings: Finding[];
  /** How many were tried, without those that minimised a failure. */
  readonly schedules: number;
  /** The release of the kernel that ran. */
  readonly release: string;
}

type Outcome = Omit<HuntResult, 'release'>;

function findingOfRefusal(error: unknown): Finding {
  if (!(error instanceof UserError || error instanceof GuestError)) throw error;
  if (error instanceof GuestError && error.fault) return findingOfFault(error.fault);
  const [message = '', ...evidence] = error.message.split('\n');
  return { kind: 'load', message, evidence };
}

function findingOfLoneFailure(error: unknown, { workload }: HuntTarget): Finding {
  if (error instanceof GuestError) return findingOfRefusal(error);
  if (!(error instanceof SystemCallError)) throw error;
  return { kind: 'load', message: `Even a lone client fails: ${workload.describeFailure(error)}.` };
}

function withRunner(
  target: HuntTarget,
  format: number,
  signal: AbortSignal | undefined,
  work: (runner: ScheduleRunner, tokenOf: TokenOf, setting: string) => Promise<Outcome>,
): Promise<HuntResult> {
  const board = format === 1 ? 1 : undefined;
  const boot: HuntTarget['boot'] = (changes) => target.boot({ ...changes, board });
  return ScheduleRunner.during({ ...target, boot }, signal, async (runner) => {
    const { release } = runner.guest;
    const failure =
      (await runner.load(target).catch(findingOfRefusal)) ??
      (await runner.takeSamples().catch((error) => findingOfLoneFailure(error, target)));
    if (failure) return { findings: [failure], schedules: 0, release };
    const [driver, setting] = [driverHash(target), settingHash(runner, format)];
    const tokenOf = (trial: Trial): string =>
      formatToken({ ...trial, format, driver, setting }, target.workload);
    return { ...(await work(runner, tokenOf, setting)), release };
  });
}

/** Boots a guest of its own. `schedules` is 0 if the driver fails even without concurrency. */
export function hunt(target: HuntTarget, options: HuntOptions = {}): Promise<HuntResult> {
  const { seed = DEFAULT_SEED, schedules: most = DEFAULT_SCHEDULES, signal, onProgress } = options;
  return withRunner(target, FORMAT, signal, async (runner, tokenOf) => {
    const [separate, shared] = [new Search(runner, seed, false), new Search(runner, seed, true)];
    let schedules = 0;
    async function continueSearch(search: Search, until: number): Promise<void> {
      while (schedules < until && !search.failure) {
        await search.tryAnother();
        schedules++;
        onProgress?.(schedules);
      }
    }
    await continueSearch(separate, Math.ceil(most * SEPARATE_SHARE));
    if (!separate.failure) await continueSearch(shared, most);
    const failure = separate.failure ?? shared.failure;
    const racy = new Map([...shared.racy, ...separate.racy]);
    return {
      findings: findingsOf({ failure, racy, refused: separate.refused }, tokenOf),
      schedules,
    };
  });
}

/** Runs the one schedule of a token. Throws a `UserError` if that was made for something else. */
export async function replay(
  target: HuntTarget,
  wanted: Replay,
  signal?: AbortSignal,
): Promise<HuntResult> {
  if (wanted.driver !== driverHash(target)) {
    throw new UserError(
      'This token was made for another driver, or for this one before it was edited.\n' +
        'Name the same driver as then, or leave out --replay to search this one afresh.',
    );
  }
  return withRunner(target, wanted.format, signal, async (runner, tokenOf, setting) => {
    if (wanted.setting !== setting) {
      throw new UserError(
        'This token was made with another kernel, --hostname, --memory or --param.\n' +
          'Give the same options as then, or run hunt without --replay.',
      );
    }
    const trial = await runner.try(wanted.scenario, following(wanted.schedule));
    const racy = new Map(trial.races.map((race) => [variableOf(race), trial]));
    const failure = hasFailed(trial) ? trial : undefined;
    const refused = trial.refusal && !trial.scenario.isShared ? trial : undefined;
    return { findings: findingsOf({ failure, racy, refused }, tokenOf), schedules: 1 };
  });
}
