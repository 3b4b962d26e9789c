/** What `hunt` does once its flags are read. */
import { isDeepStrictEqual } from 'node:util';
import type { ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { watchInterruptions } from '../../kernel/host/interruption.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { parseScript } from '../../kernel/user/shell/parse.js';
import { type Finding, isError } from '../check/finding.js';
import {
  type AnyDriverTarget,
  DEFAULT_SCHEDULES,
  DEFAULT_SEED,
  hunt,
  huntAnyDriver,
  type HuntOptions,
  type HuntResult,
  OtherSettingError,
  replay,
} from '../check/hunt/index.js';
import { Format, parseToken, type Replay } from '../check/hunt/token.js';
import { jsonReport } from '../check/reports/json.js';
import { findingLines, untriedLines } from '../check/reports/terminal.js';
import { Scorecard } from '../check/scorecard.js';
import { describeNotRun, isAtFault, type Verdict } from '../check/verdict.js';
import { isMeantAsKfetch } from '../kfetch/device.js';
import { RUBRIC } from '../kfetch/rubric.js';
import { KFETCH_WORKLOAD } from '../kfetch/scenarios.js';
import { SHELL_COMMANDS } from '../kfetch/shell-command.js';
import { gradeFailedBuild } from '../kfetch/steps/build.js';
import { LONGEST_GRADED_HOSTNAME } from '../kfetch/steps/hostnames.js';
import { checkTarget, type Target } from '../target/index.js';
import type { SessionOptions } from '../target/options.js';
import { foreignName } from '../text/foreign-text.js';
import { type Line, wrap } from '../text/line.js';
import { outputWidth, print } from '../text/print.js';
import { paint } from '../text/styles.js';
import { ExitCode } from './command.js';
import { openWithProgress, withProgressBar } from './progress-bar.js';

interface HuntFlags {
  readonly seed?: number;
  readonly schedules?: number;
  /** The token whose schedule is run instead of a search. */
  readonly replay?: string;
  readonly exec?: string;
  readonly json: boolean;
}

type HuntVerdict = Verdict & { readonly schedules: number };

/** The part of a kfetch driver's schedules that go to the search of any driver. */
const [ANY_DRIVER_SHARE, WITH_EXEC_SHARE] = [0.1, 0.5];

/** Races the course's clients, and then all that is raced in any driver. */
async function huntKfetch(
  target: AnyDriverTarget,
  options: HuntOptions & { schedules: number },
): Promise<HuntResult> {
  const { boot, module, exec } = target;
  const share = exec === undefined ? ANY_DRIVER_SHARE : WITH_EXEC_SHARE;
  const later = Math.floor(options.schedules * share);
  const first = await hunt(
    { boot, module, workload: KFETCH_WORKLOAD },
    { ...options, schedules: options.schedules - later },
  );
  if (later === 0 || first.findings.some(isError)) return first;
  const second = await huntAnyDriver(target, {
    ...options,
    schedules: later,
    onProgress: (done) => options.onProgress?.(first.schedules + done),
  });
  const isNew = ({ kind, at }: Finding): boolean =>
    !first.findings.some((known) => known.kind === kind && isDeepStrictEqual(known.at, at));
  const added = second.findings.filter(isNew);
  return {
    ...second,
    findings: [
      ...added.filter(isError),
      ...first.findings,
      ...added.filter((each) => !isError(each)),
    ],
    schedules: first.schedules + second.schedules,
    notRun: second.notRun.filter((site) =>
      first.notRun.some((each) => each.function === site.function),
    ),
  };
}

async function replayToken(
  target: AnyDriverTarget,
  token: Replay,
  { hostname }: SessionOptions,
  signal: AbortSignal,
): Promise<HuntResult> {
  if (token.format === Format.anyDriver) return replay(target, token, signal);
  const { boot, module } = target;
  const known = { boot, module, workload: KFETCH_WORKLOAD };
  try {
    return await replay(known, token, signal);
  } catch (error) {
    const isLong = Buffer.byteLength(hostname) > LONGEST_GRADED_HOSTNAME;
    if (!(error instanceof OtherSettingError) || !isLong) throw error;
    // A grading puts the default in the place of a long hostname.
    const graded = { hostname: DEFAULT_BOOT_OPTIONS.hostname };
    return replay({ ...known, boot: (changes) => boot({ ...changes, ...graded }) }, token, signal);
  }
}

const describeUntried = ({ notRun, untried }: HuntResult, { sanitized }: ModuleImage): string[] => [
  ...describeNotRun(notRun),
  ...(sanitized?.omitted ?? []),
  ...untried,
];

async function search(
  { project, boot }: Target,
  shared: SessionOptions,
  { seed, schedules = DEFAULT_SCHEDULES, exec }: HuntFlags,
  token: Replay | undefined,
  job: Required<LongJobOptions>,
): Promise<HuntVerdict> {
  const { signal } = job;
  const names = { driver: shared.driver ?? project.label, folder: project.folder };
  try {
    const sanitize = token === undefined || token.format > Format.ordinary;
    const { module, diagnostics } = await project.build(signal, { silentDebug: true, sanitize });
    if (!module) {
      const [card, guest] = [new Scorecard(RUBRIC), await boot()];
      guest.dispose();
      gradeFailedBuild(card, diagnostics);
      return { ...names, kernel: guest.release, findings: card.findings, schedules: 0 };
    }
    // A log gets one line.
    const onProgress = (done: number): void =>
      job.onProgress({
        step: 'Searching schedules',
        fraction: process.stderr.isTTY ? done / schedules : undefined,
      });
    const target = { boot, module, exec, commands: SHELL_COMMANDS };
    const huntIt = isMeantAsKfetch(module) ? huntKfetch : huntAnyDriver;
    const result = await (token
      ? replayToken(target, token, shared, signal)
      : huntIt(target, { seed, schedules, signal, onProgress }));
    const { release: kernel, findings } = result;
    const untried = token || findings.some(isError) ? undefined : describeUntried(result, module);
    return { ...names, kernel, findings, untried, schedules: result.schedules };
  } finally {
    await project.dispose();
  }
}

function summary({ findings, schedules }: HuntVerdict, options: HuntFlags): Line {
  if (schedules === 0) return [paint.alarm('not searched, since it fails by itself')];
  const isReplay = options.replay !== undefined;
  // An error without a token came before the first schedule.
  const errors = findings.filter(isError);
  if (errors.length > 0 && errors.every((error) => !error.replay))
    return [paint.alarm('fails'), ' even with one client'];
  const [outcome, tried] =
    errors.length > 0
      ? [paint.alarm('fails'), `schedule ${schedules}`]
      : [paint.green('no error'), `${schedules} schedule${schedules === 1 ? '' : 's'}`];
  return [
    outcome,
    isReplay ? ' in this replay' : ` in ${tried} of seed ${options.seed ?? DEFAULT_SEED}`,
  ];
}

/** Searches the schedules of one driver, or runs one of them again. */
export async function huntDriver(shared: SessionOptions, options: HuntFlags): Promise<number> {
  const token =
    options.replay === undefined ? undefined : parseToken(options.replay, KFETCH_WORKLOAD);
  if (options.exec !== undefined) parseScript(options.exec);
  const open = await checkTarget(shared);
  const { signal } = watchInterruptions();
  const target = await openWithProgress(open, signal);
  const verdict = await withProgressBar((onProgress) =>
    search(target, shared, options, token, { onProgress, signal }),
  ).catch((error) => {
    signal.throwIfAborted();
    throw error;
  });

  if (options.json) {
    process.stdout.write(jsonReport([verdict]));
  } else {
    const { driver, kernel, findings, untried } = verdict;
    const width = outputWidth();
    const release = paint.dim(`  on kernel ${foreignName(kernel)}`);
    print([
      ...wrap(
        [paint.bold(foreignName(driver)), '  ', ...summary(verdict, options), release],
        width,
      ),
      ...findings.flatMap((finding) => [[], ...findingLines(finding, process.cwd(), width)]),
      ...untriedLines(untried, width),
    ]);
  }
  return isAtFault(verdict) ? ExitCode.driverFault : ExitCode.ok;
}
