/** Grades one driver, from its sources to its verdict. */
import type { BuildResult, DriverProject } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS } from '../../kernel/guest/index.js';
import { sethostname, uname } from '../../kernel/user/system-calls.js';
import { findBugs } from '../check/bugs/index.js';
import { type FindingKind, isError } from '../check/finding.js';
import { hunt, type HuntOptions, type HuntTarget, QUICK_SCHEDULES } from '../check/hunt/index.js';
import { Scorecard } from '../check/scorecard.js';
import { describeOutcome, DriverTester } from '../check/tester.js';
import type { Verdict, Ungraded } from '../check/verdict.js';
import type { Target } from '../target/index.js';
import { isLikeKfetch, isMeantAsKfetch, KFETCH_PATH } from './device.js';
import { KFETCH_OPERATIONS } from './operations.js';
import { type KfetchTester, type KfetchScorecard, RUBRIC } from './rubric.js';
import { KFETCH_WORKLOAD } from './scenarios.js';
import { SHELL_COMMANDS } from './shell-command.js';
import { gradeFailedBuild, gradeMakefile, reportMakefile } from './steps/build.js';
import { LONGEST_GRADED_HOSTNAME, tryHostnames } from './steps/hostnames.js';
import { gradeUnload, load } from './steps/life-cycle.js';
import { tryMasks } from './steps/masks.js';
import { tryBadCalls, tryLongWrites } from './steps/misuse.js';
import { tryReading } from './steps/reading.js';
import { tryVariations } from './steps/variations.js';

export type Grade = Omit<Verdict, 'driver'>;

export interface Gradable extends Pick<Target, 'boot'> {
  readonly project: Pick<DriverProject, 'label' | 'folder' | 'build' | 'tryMakefile'>;
}

/** Which checks a driver gets. */
export interface CheckChoice {
  /** Whether it is graded by the rubric. `if-kfetch` grades only a module that is meant as one. Default: true. */
  readonly rubric?: boolean | 'if-kfetch';
  /** Whether it gets the checks for any driver. Default: true. */
  readonly bugs?: boolean;
  /** The author's own guest shell commands, which those checks use as well. */
  readonly exec?: string;
}

export interface GradeOptions extends CheckChoice {
  /** Makes the grading reject with the signal's reason. */
  readonly signal?: AbortSignal;
  /** The most that the item `threads` tries. */
  readonly schedules?: number;
  /** Told of each step as it starts, such as `trying every mask`. */
  readonly onStep?: (step: string) => void;
}

/** Runs every test that needs no concurrency. Returns whether any client got a block. */
async function testOneClientAtATime(
  tester: KfetchTester,
  onStep: (step: string) => void,
): Promise<boolean> {
  const { card } = tester;
  if (!(await load(tester))) return false;
  onStep('trying every mask');
  const baseline = await tryMasks(tester);
  await gradeUnload(tester);
  if (!baseline) {
    card.loseTheRest('no client gets a block');
    return false;
  }
  onStep('varying the guest');
  await tryHostnames(tester, baseline);
  await tryVariations(tester, baseline);
  onStep('trying other reads and writes');
  await tryReading(tester, baseline);
  await tryBadCalls(tester, baseline);
  if (!card.hasLost('load')) await tester.unload();
  await tryLongWrites(tester, baseline);
  return true;
}

/** The item `threads`. */
async function gradeThreads(
  card: KfetchScorecard,
  target: HuntTarget,
  options: HuntOptions,
): Promise<void> {
  const { findings, schedules } = await hunt(target, options);
  // The other items have already said how the driver fails.
  if (schedules === 0) return card.lose('threads', 'not tried: even a lone client fails');
  for (const finding of findings) card.report(finding);
  const error = findings.find(isError);
  if (!error) {
    return card.award('threads', `no corrupt block in ${schedules} schedules of forked clients`);
  }
  const outcome = `in schedule ${schedules} ${describeOutcome(error)}`;
  card.lose('threads', `expected a whole block for each forked client, but ${outcome}`);
}

/** Every item but `build`. Points are judged on the code that the course's make gives. */
async function gradeRunning(
  tester: KfetchTester,
  boot: Gradable['boot'],
  { signal, schedules, onStep }: Required<Omit<GradeOptions, keyof CheckChoice>>,
): Promise<void> {
  const { guest, module, card } = tester;
  let { nodename: hostname } = await guest.run(uname());
  if (Buffer.byteLength(hostname) > LONGEST_GRADED_HOSTNAME) {
    hostname = DEFAULT_BOOT_OPTIONS.hostname;
    await guest.run(sethostname(hostname));
  }
  const givesBlocks = await testOneClientAtATime(tester, onStep);
  guest.dispose();
  if (!givesBlocks) return;
  onStep('searching schedules');
  const target: HuntTarget = {
    module,
    workload: KFETCH_WORKLOAD,
    boot: (changes) => boot({ ...changes, hostname }),
  };
  await gradeThreads(card, target, { schedules, signal });
}

/** Boots its own guests and leaves none running. The caller still has to dispose of the project. */
export async function gradeDriver(
  { project, boot }: Gradable,
  options: GradeOptions = {},
): Promise<Grade> {
  const { signal: outer, schedules = QUICK_SCHEDULES, onStep = () => {} } = options;
  const { rubric = true, bugs = true, exec } = options;
  outer?.throwIfAborted();
  const card = new Scorecard(RUBRIC);
  const stop = new AbortController();
  const { signal } = stop;
  outer?.addEventListener('abort', () => stop.abort(outer.reason), { signal });

  const pending: Promise<unknown>[] = [];
  function started<Result>(work: Promise<Result>): Promise<Result> {
    pending.push(work.catch(() => {}));
    return work;
  }
  const build = (sanitize: boolean): Promise<BuildResult> =>
    started(project.build(signal, { silentDebug: true, sanitize }));

  /** Adds its findings to the card, and returns what it did not try. */
  async function addBugs({ module }: BuildResult, isGraded: boolean): Promise<readonly string[]> {
    if (!module) return ['The checks for any driver did not run, since their build failed.'];
    const gradedFile = isGraded ? KFETCH_PATH : undefined;
    const operations = isMeantAsKfetch(module) ? KFETCH_OPERATIONS : [];
    const target = { boot, module, exec, commands: SHELL_COMMANDS, operations, gradedFile };
    const { findings, untried } = await findBugs(target, { signal, onStep });
    // The two builds may stop at different lines of one loop.
    const hasHung = card.findings.some(({ kind }) => kind === 'hang');
    for (const finding of findings) if (finding.kind !== 'hang' || !hasHung) card.report(finding);
    return untried;
  }

  onStep('building');
  const booting = boot();
  try {
    const [guest, built] = await Promise.all([booting, build(rubric === false)]);
    signal.throwIfAborted();
    signal.addEventListener('abort', () => guest.dispose());
    const { module, diagnostics } = built;
    const isKfetch = module ? isMeantAsKfetch(module) : isLikeKfetch(project.label);
    const isGraded = rubric === 'if-kfetch' ? isKfetch : rubric;
    let untried: readonly string[] | undefined;
    if (module) {
      // The compiler and make run in processes of their own meanwhile.
      const sanitized = rubric === false ? built : bugs && build(true);
      const making = isGraded && started(gradeMakefile(card, project, signal));
      if (isGraded)
        await gradeRunning(new DriverTester(guest, module, card, signal), boot, {
          signal,
          schedules,
          onStep,
        });
      guest.dispose();
      if (sanitized) untried = await addBugs(await sanitized, isGraded);
      await making;
    } else {
      gradeFailedBuild(card, diagnostics);
      if (isGraded) await reportMakefile(card, project, diagnostics, signal);
    }
    const { items, findings } = card;
    return {
      folder: project.folder,
      kernel: guest.release,
      items: isGraded ? items : undefined,
      findings,
      untried,
    };
  } catch (error) {
    signal.throwIfAborted();
    throw error;
  } finally {
    stop.abort();
    await Promise.allSettled([...pending, booting.then((guest) => guest.dispose())]);
  }
}

/** No kernel has run. `reason` is why nothing was tried, and `untried` says so in a few words. */
function gradeOfNothing(folder: string, kind: FindingKind, reason: string, untried: string): Grade {
  const card = new Scorecard(RUBRIC);
  const [message = '', ...evidence] = reason.split('\n');
  card.lose('build', message);
  card.loseTheRest(untried);
  card.report({ kind, message, evidence });
  return { folder, kernel: '', items: card.items, findings: card.findings };
}

/** The grade of a folder or a zip in which no driver can be found. */
export const gradeUnreadable = (folder: string, reason: string): Grade =>
  gradeOfNothing(folder, 'build', reason, 'no driver was found');

/** The grade of a driver whose grading did not end, so that no item is known to hold. */
export const gradeUnfinished = (folder: string, ungraded: Ungraded, reason: string): Grade => ({
  ...gradeOfNothing(folder, ungraded === 'timeout' ? 'hang' : 'build', reason, 'it was not graded'),
  ungraded,
});
