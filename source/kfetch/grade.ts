/** Grades one driver, from its sources to its verdict. */
import type { DriverProject, ModuleImage } from '../../kernel/guest/driver.js';
import { DEFAULT_BOOT_OPTIONS, type Guest } from '../../kernel/guest/index.js';
import { sethostname, uname } from '../../kernel/user/system-calls.js';
import { type FindingKind, isError } from '../check/finding.js';
import { hunt, type HuntOptions, type HuntTarget, QUICK_SCHEDULES } from '../check/hunt/index.js';
import { Scorecard } from '../check/scorecard.js';
import { describeOutcome, DriverTester } from '../check/tester.js';
import type { GradedVerdict, Ungraded } from '../check/verdict.js';
import type { Target } from '../target/index.js';
import { type KfetchTester, type KfetchScorecard, RUBRIC } from './rubric.js';
import { KFETCH_WORKLOAD } from './scenarios.js';
import { gradeFailedBuild, gradeMakefile, reportMakefile } from './steps/build.js';
import { LONGEST_GRADED_HOSTNAME, tryHostnames } from './steps/hostnames.js';
import { gradeUnload, load, unload } from './steps/life-cycle.js';
import { tryMasks } from './steps/masks.js';
import { tryBadCalls, tryLongWrites } from './steps/misuse.js';
import { tryReading } from './steps/reading.js';
import { tryVariations } from './steps/variations.js';

export type Grade = Omit<GradedVerdict, 'driver'>;

export interface Gradable extends Pick<Target, 'boot'> {
  readonly project: Pick<DriverProject, 'label' | 'folder' | 'build' | 'tryMakefile'>;
}

export interface GradeOptions {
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
  if (!card.hasLost('load')) await unload(tester);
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

/** Boots its own guests and leaves none running. The caller still has to dispose of the project. */
export async function gradeDriver(
  { project, boot }: Gradable,
  { signal: outer, schedules = QUICK_SCHEDULES, onStep = () => {} }: GradeOptions = {},
): Promise<Grade> {
  outer?.throwIfAborted();
  const card = new Scorecard(RUBRIC);
  const stop = new AbortController();
  const { signal } = stop;
  outer?.addEventListener('abort', () => stop.abort(outer.reason), { signal });

  async function gradeRunning(guest: Guest, module: ModuleImage): Promise<void> {
    signal.addEventListener('abort', () => guest.dispose());
    let { nodename: hostname } = await guest.run(uname());
    if (Buffer.byteLength(hostname) > LONGEST_GRADED_HOSTNAME) {
      hostname = DEFAULT_BOOT_OPTIONS.hostname;
      await guest.run(sethostname(hostname));
    }
    const givesBlocks = await testOneClientAtATime(
      new DriverTester(guest, module, card, signal),
      onStep,
    );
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

  onStep('building');
  const booting = boot();
  // Points are judged on the code that the course's make gives.
  const building = project.build(signal, { silentDebug: true, sanitize: false });
  const pending: Promise<unknown>[] = [building];
  try {
    const [guest, { module, diagnostics }] = await Promise.all([booting, building]);
    signal.throwIfAborted();
    if (module) {
      // Make runs in processes of its own meanwhile.
      pending.push(gradeMakefile(card, project, signal), gradeRunning(guest, module));
      await Promise.all(pending);
    } else {
      gradeFailedBuild(card, diagnostics);
      await reportMakefile(card, project, diagnostics, signal);
    }
    const { items, findings } = card;
    return { folder: project.folder, kernel: guest.release, items, findings };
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
