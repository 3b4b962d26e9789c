/** The search for schedules in which concurrent clients make a driver fail. */
import type { CallSite } from '../../../kernel/guest/driver.js';
import { GuestError } from '../../../kernel/guest/index.js';
import { UserError } from '../../../kernel/host/user-error.js';
import type { ShellState } from '../../../kernel/user/shell/command.js';
import { parseScript } from '../../../kernel/user/shell/parse.js';
import { SystemCallError } from '../../../kernel/user/system-calls.js';
import { loadAndFindFiles } from '../bugs/files.js';
import { type Finding, findingOfFault, isError } from '../finding.js';
import { AnyDriverSearch } from './any-driver-search.js';
import { anyDriverWorkload, type AnyScenario } from './any-driver-workload.js';
import { findingsOf, noticeFinding, type TokenOf } from './findings.js';
import { variableOf } from './races.js';
import {
  hasFailed,
  type HuntTarget,
  ScheduleRunner,
  type Trial,
  upToDamage,
  withGuest,
} from './runner.js';
import { following, shortened } from './schedule.js';
import { runAsClient } from './script-client.js';
import { Search } from './search.js';
import { driverHash, Format, formatToken, type Replay, scenarioOf, settingHash } from './token.js';

export type { HuntTarget };

/** A driver whose files have yet to be found. Its module should have been built with `sanitize`. */
export interface AnyDriverTarget extends Omit<HuntTarget, 'workload'> {
  /** The author's own guest shell commands. */
  readonly exec?: string;
  readonly commands: ShellState['commands'];
}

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
  /** How many were tried up to the first failure. It is 0 if the driver fails before any. */
  readonly schedules: number;
  /** The release of the kernel that ran. */
  readonly release: string;
  /** The functions of a sanitized driver that never ran. */
  readonly notRun: CallSite[];
  /** A sentence for each other thing that the search left out, but for `ModuleImage.sanitized`. */
  readonly untried: string[];
}

/** A token was made for the same driver, but with other options. */
export class OtherSettingError extends UserError {}

type Outcome = Pick<HuntResult, 'findings' | 'schedules'>;

/** What a search and a replay have in common. */
interface Context {
  readonly runner: ScheduleRunner;
  readonly setting: string;
  readonly tokenOf: TokenOf;
  readonly untried: Set<string>;
}

function findingOfRefusal(error: unknown): Finding {
  if (!(error instanceof UserError || error instanceof GuestError)) throw error;
  if (error instanceof GuestError && error.fault) return findingOfFault(error.fault);
  const [message = '', ...evidence] = error.message.split('\n');
  return { kind: 'load', message, evidence };
}

function findingOfLoneFailure(error: unknown, { workload }: ScheduleRunner): Finding {
  if (error instanceof GuestError) return findingOfRefusal(error);
  if (!(error instanceof SystemCallError)) throw error;
  const failure = workload.describeFailure?.(error) ?? error.message;
  return { kind: 'load', message: `Even a lone client fails: ${failure}.` };
}

async function load(
  runner: ScheduleRunner,
  target: HuntTarget | AnyDriverTarget,
  untried: Set<string>,
): Promise<void> {
  const { module } = target;
  const { parameters = [] } = module;
  if ('workload' in target) {
    await runner.guest.load(module);
    return runner.begin(target.workload, parameters);
  }
  const { exec, commands } = target;
  const script = exec === undefined ? undefined : parseScript(exec);
  let isFirstEnd = true;
  // The commands first run alone. Beside other clients they may rightly fail.
  function onEnd(status: number, lastError: string): void {
    const reason = lastError ? `: ${lastError}` : '.';
    if (isFirstEnd && status !== 0)
      untried.add(
        `The commands of --exec may not have done their work. They ended with status ${status}${reason}`,
      );
    isFirstEnd = false;
  }
  const files = await loadAndFindFiles(runner.guest, module);
  const workload = anyDriverWorkload(
    module,
    files,
    script && (() => runAsClient(script, commands, onEnd)),
  );
  for (const sentence of workload.untried) untried.add(sentence);
  return runner.begin(workload, [...parameters, ...(exec === undefined ? [] : ['--exec', exec])]);
}

function withRunner(
  target: HuntTarget | AnyDriverTarget,
  format: number,
  signal: AbortSignal | undefined,
  work: (context: Context) => Promise<Outcome>,
): Promise<HuntResult> {
  const board = format === Format.firstBoard ? 1 : undefined;
  const boot: HuntTarget['boot'] = (changes) => target.boot({ ...changes, board });
  return withGuest(boot, signal, async (guest) => {
    const runner = new ScheduleRunner(guest, format > Format.ordinary);
    const untried = new Set<string>();
    const failure =
      (await load(runner, target, untried).catch(findingOfRefusal)) ??
      (await runner.takeSamples().catch((error) => findingOfLoneFailure(error, runner)));
    const [driver, setting] = [driverHash(target.module), settingHash(runner.setting, format)];
    const tokenOf = ({ scenario, schedule, offers, chosen }: Trial): string =>
      formatToken({
        format,
        driver,
        setting,
        scenario: runner.workload.scenarios.indexOf(scenario),
        schedule: format === Format.anyDriver ? shortened(schedule, offers, chosen) : schedule,
      });
    const { findings, schedules } = failure
      ? { findings: [failure], schedules: 0 }
      : await work({ runner, setting, tokenOf, untried });
    const all = [
      ...findings,
      ...[...runner.notices.values()].map((each) => noticeFinding(each, tokenOf)),
    ];
    return {
      findings: [...all.filter(isError), ...all.filter((finding) => !isError(finding))],
      schedules,
      release: guest.release,
      notRun: guest.functionsNotRun(),
      untried: [...untried],
    };
  });
}

/** Races the clients of a known interface, in a guest of its own. */
export function hunt(target: HuntTarget, options: HuntOptions = {}): Promise<HuntResult> {
  const { seed = DEFAULT_SEED, schedules: most = DEFAULT_SCHEDULES, signal, onProgress } = options;
  const format = target.module.sanitized ? Format.sanitized : Format.ordinary;
  return withRunner(target, format, signal, async ({ runner, tokenOf }) => {
    const [separate, shared] = [new Search(runner, seed, false), new Search(runner, seed, true)];
    let [schedules, damagedAt] = [0, Infinity];
    async function continueSearch(search: Search, until: number): Promise<void> {
      // A little more search may show what a memory error does to the output.
      while (schedules < Math.min(until, damagedAt + QUICK_SCHEDULES) && !search.failure) {
        await search.tryAnother();
        schedules++;
        if (separate.damaged) damagedAt = Math.min(damagedAt, schedules);
        onProgress?.(schedules);
      }
    }
    await continueSearch(separate, Math.ceil(most * SEPARATE_SHARE));
    if (!separate.failure) await continueSearch(shared, most);
    const failure = separate.failure ?? shared.failure;
    const damaged = separate.damaged ?? shared.damaged;
    const racy = new Map([...shared.racy, ...separate.racy]);
    return {
      findings: findingsOf({ failure, damaged, racy, refused: separate.refused }, tokenOf),
      schedules: Math.min(schedules, damagedAt),
    };
  });
}

/**
 * Races clients of a module's files and the author's commands with one another, with the driver's own
 * threads and callbacks, and with `rmmod`, in a guest of its own.
 */
export function huntAnyDriver(
  target: AnyDriverTarget,
  options: HuntOptions = {},
): Promise<HuntResult> {
  const { seed = DEFAULT_SEED, schedules: most = DEFAULT_SCHEDULES, signal, onProgress } = options;
  return withRunner(target, Format.anyDriver, signal, async ({ runner, tokenOf, untried }) => {
    const search = new AnyDriverSearch(
      runner,
      runner.workload.scenarios as AnyScenario[],
      seed,
      most,
    );
    let schedules = 0;
    while (schedules < most && !search.failure && (await search.tryAnother())) {
      schedules++;
      onProgress?.(schedules);
    }
    if (search.failure) await search.explainFailure();
    else for (const sentence of search.untried()) untried.add(sentence);
    await search.shortenRaces();
    return { findings: findingsOf(search, tokenOf), schedules };
  });
}

/**
 * Runs the one schedule of a token, with the kind of target and the build that its format names.
 * Throws a `UserError` if it was made for something else.
 */
export async function replay(
  target: HuntTarget | AnyDriverTarget,
  wanted: Replay,
  signal?: AbortSignal,
): Promise<HuntResult> {
  if (wanted.driver !== driverHash(target.module)) {
    throw new UserError(
      'This token was made for another driver, or for this one before it was edited.\n' +
        'Name the same driver as then, or leave out --replay to search this one afresh.',
    );
  }
  return withRunner(target, wanted.format, signal, async ({ runner, tokenOf, setting }) => {
    if (wanted.setting !== setting) {
      throw new OtherSettingError(
        'This token was made with another kernel, --hostname, --memory, --param or --exec.\n' +
          'Give the same options as then, or run hunt without --replay.',
      );
    }
    const trial = await runner.try(scenarioOf(wanted, runner.workload), following(wanted.schedule));
    const racy = new Map(trial.races.map((race) => [variableOf(race), trial]));
    const failure = hasFailed(trial) ? trial : undefined;
    const damaged = trial.damage && upToDamage(trial);
    const refused = trial.refusal && !trial.scenario.isShared ? trial : undefined;
    return { findings: findingsOf({ failure, damaged, racy, refused }, tokenOf), schedules: 1 };
  });
}
