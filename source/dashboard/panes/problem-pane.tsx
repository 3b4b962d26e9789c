import type { ReactElement } from 'react';
import { isErrorFault } from '../../check/finding.js';
import type { SessionState, DriverFailure } from '../../session/state.js';
import { diagnosticLines } from '../../text/diagnostic-lines.js';
import { faultLines } from '../../text/fault-lines.js';
import type { Line, Span } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { panesOf } from '../driver-panes.js';
import { inside, Panel, type Size } from '../panel.js';
import type { DashboardState } from '../store.js';

/** A failed build or a fault, with advice on what to do next. */
export interface Problem {
  readonly title: string;
  readonly lines: readonly Line[];
  readonly advice: string;
  /** Whether it is less than an error. */
  readonly isMild?: boolean;
}

/** The pane's title, and the status in the header if the failure has stopped the driver. */
export const FAILURE_NAMES: Record<DriverFailure['kind'], { title: string; status?: string }> = {
  load: { title: 'insmod failed', status: 'insmod failed' },
  oops: { title: 'The driver crashed', status: 'crashed' },
  panic: { title: 'The kernel stopped', status: 'crashed' },
  deadlock: { title: 'The driver deadlocked', status: 'deadlocked' },
  overrun: { title: 'The driver went out of bounds' },
  'use-after-free': { title: 'The driver used freed memory' },
  uninitialised: { title: 'The driver used something uninitialised' },
  leak: { title: 'The driver leaked' },
  rcu: { title: 'The driver took no RCU read lock' },
  'lock-order': { title: 'The driver could deadlock' },
  warning: { title: 'The kernel warned' },
  hang: { title: 'The driver hung', status: 'hung' },
  'out-of-memory': { title: 'The driver used up the memory', status: 'out of memory' },
};

function titleOf({ kind, ofOldDriver }: DriverFailure): string {
  const { title } = FAILURE_NAMES[kind];
  if (!ofOldDriver) return title;
  return kind === 'warning'
    ? `${title} in the old driver's rmmod`
    : `${title.replace('The driver', 'The old driver')} in rmmod`;
}

/** Says what has happened to the driver since. */
function adviceOn(
  { kind, ofOldDriver }: DriverFailure,
  { driver, watching }: SessionState,
  isMild: boolean,
): string {
  if (ofOldDriver)
    return `${isMild ? '' : 'rolled back · '}the new driver is ${driver === 'loaded' ? 'running' : 'not to blame'}`;
  if (FAILURE_NAMES[kind].status)
    return `${kind === 'load' ? '' : 'rolled back · '}${watching ? 'save or press R' : 'press R'} to try again`;
  if (driver === 'absent') return 'rolled back';
  const state = driver === 'removed' ? 'the driver was removed' : 'the driver runs on';
  return isMild ? state : `${state} · the next reload rolls back`;
}

/** The fault and the warnings. Errors come before advice, and then the new driver's before the old one's. */
export function faultProblems(state: SessionState, width: number): Problem[] {
  const { fault, warnings, folder } = state;
  const problem = (failure: DriverFailure, isMild = false): Problem & { rank: number } => ({
    title: titleOf(failure),
    lines: faultLines(failure, folder, width),
    advice: adviceOn(failure, state, isMild),
    isMild,
    rank: (isMild ? 2 : 0) + (failure.ofOldDriver ? 1 : 0),
  });
  return [
    ...(fault ? [problem(fault)] : []),
    ...warnings.map((warning) => problem(warning, !isErrorFault(warning))),
  ].sort((a, b) => a.rank - b.rank);
}

export const headingOf = ({ title, isMild }: Problem): Span =>
  paint[isMild ? 'yellow' : 'alarm'](title);

/** Puts the other problems below the first, each under its title unless that is the same. */
function together(problems: readonly Problem[]): Problem | undefined {
  const lines = problems.flatMap((each, index) =>
    index === 0 || each.title === problems[index - 1]!.title
      ? each.lines
      : [[headingOf(each)], ...each.lines],
  );
  return problems[0] && { ...problems[0], lines };
}

/** A failed build comes first, since it is about the newest sources. */
export function problemOf(state: DashboardState, width: number): Problem | undefined {
  const { build, driver, folder, watching } = state;
  if (build?.ok !== false) {
    const own = driver === 'loaded' ? panesOf(state).problem?.(width) : undefined;
    return together([...(own ? [own] : []), ...faultProblems(state, width)]);
  }
  const errors = build.diagnostics.filter(({ severity }) => severity === 'error');
  const running = driver === 'loaded' ? 'the last good driver is still running · ' : '';
  return {
    title: `Build failed: ${plural(errors.length, 'error')}`,
    lines: errors.flatMap((error) => diagnosticLines(error, folder, width)),
    advice: `${running}${watching ? 'save' : 'R'} to rebuild`,
  };
}

export function ProblemPane({ problem, ...size }: Size & { problem: Problem }): ReactElement {
  const { lines, advice, isMild } = problem;
  const more = lines.length > inside(size).height ? [paint.dim(' · more under tab, in Build')] : [];
  return (
    <Panel
      title={[headingOf(problem), ...more]}
      caption={[advice]}
      borderColor={isMild ? 'yellow' : 'red'}
      lines={lines}
      {...size}
    />
  );
}
