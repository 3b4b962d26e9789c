/** What `hunt` does once its flags are read. */
import { watchInterruptions } from '../../kernel/host/interruption.js';
import type { LongJobOptions } from '../../kernel/host/progress.js';
import { isError } from '../check/finding.js';
import { DEFAULT_SCHEDULES, DEFAULT_SEED, hunt, replay } from '../check/hunt/index.js';
import { parseToken, type Replay } from '../check/hunt/token.js';
import { jsonReport } from '../check/reports/json.js';
import { findingLines } from '../check/reports/terminal.js';
import { Scorecard } from '../check/scorecard.js';
import { isAtFault, type Verdict } from '../check/verdict.js';
import { RUBRIC } from '../kfetch/rubric.js';
import { KFETCH_WORKLOAD } from '../kfetch/scenarios.js';
import { gradeFailedBuild } from '../kfetch/steps/build.js';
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
  readonly json: boolean;
}

type HuntVerdict = Verdict & { readonly schedules: number };

async function search(
  { project, boot }: Target,
  driver: string | undefined,
  { seed, schedules = DEFAULT_SCHEDULES }: HuntFlags,
  token: Replay | undefined,
  job: Required<LongJobOptions>,
): Promise<HuntVerdict> {
  const { signal } = job;
  const names = { driver: driver ?? project.label, folder: project.folder };
  try {
    const { module, diagnostics } = await project.build(signal, {
      silentDebug: true,
      sanitize: false,
    });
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
    const { release, ...result } = await (token === undefined
      ? hunt({ boot, module, workload: KFETCH_WORKLOAD }, { seed, schedules, signal, onProgress })
      : replay({ boot, module, workload: KFETCH_WORKLOAD }, token, signal));
    return { ...names, kernel: release, ...result };
  } finally {
    await project.dispose();
  }
}

function summary({ findings, schedules }: HuntVerdict, options: HuntFlags): Line {
  if (schedules === 0) return [paint.alarm('not searched, since it fails by itself')];
  const hasError = findings.some(isError);
  const [outcome, tried] = hasError
    ? [paint.alarm('fails'), `schedule ${schedules}`]
    : [paint.green('no error'), `${schedules} schedule${schedules === 1 ? '' : 's'}`];
  const isReplay = options.replay !== undefined;
  return [
    outcome,
    isReplay ? ' in this replay' : ` in ${tried} of seed ${options.seed ?? DEFAULT_SEED}`,
  ];
}

/** Searches the schedules of one driver, or runs one of them again. */
export async function huntDriver(shared: SessionOptions, options: HuntFlags): Promise<number> {
  const token =
    options.replay === undefined ? undefined : parseToken(options.replay, KFETCH_WORKLOAD);
  const open = await checkTarget(shared);
  const { signal } = watchInterruptions();
  const target = await openWithProgress(open, signal);
  const verdict = await withProgressBar((onProgress) =>
    search(target, shared.driver, options, token, { onProgress, signal }),
  ).catch((error) => {
    signal.throwIfAborted();
    throw error;
  });

  if (options.json) {
    process.stdout.write(jsonReport([verdict]));
  } else {
    const { driver, kernel, findings } = verdict;
    const width = outputWidth();
    const release = paint.dim(`  on kernel ${foreignName(kernel)}`);
    print([
      ...wrap(
        [paint.bold(foreignName(driver)), '  ', ...summary(verdict, options), release],
        width,
      ),
      ...findings.flatMap((finding) => [[], ...findingLines(finding, process.cwd(), width)]),
    ]);
  }
  return isAtFault(verdict) ? ExitCode.driverFault : ExitCode.ok;
}
