import type { ReactElement } from 'react';
import type { SessionState, DriverFailure } from '../../session/state.js';
import { diagnosticLines } from '../../text/diagnostic-lines.js';
import { faultLines } from '../../text/fault-lines.js';
import type { Line } from '../../text/line.js';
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
}

/** The pane's title, and the status in the header if the failure has stopped the driver. */
export const FAILURE_NAMES: Record<DriverFailure['kind'], { title: string; status?: string }> = {
  load: { title: 'insmod failed', status: 'insmod failed' },
  oops: { title: 'The driver crashed', status: 'crashed' },
  panic: { title: 'The kernel stopped', status: 'crashed' },
  deadlock: { title: 'The driver deadlocked', status: 'deadlocked' },
  overrun: { title: 'Overrun' },
  'use-after-free': { title: 'Use after free' },
  uninitialised: { title: 'Uninitialised' },
  leak: { title: 'Leak' },
  rcu: { title: 'RCU' },
  'lock-order': { title: 'Lock order' },
  warning: { title: 'The kernel warned' },
  hang: { title: 'The driver hung', status: 'hung' },
  'out-of-memory': { title: 'The driver used up the memory', status: 'out of memory' },
};

export function faultProblem(
  { fault, folder, watching }: SessionState,
  width: number,
): Problem | undefined {
  if (!fault) return undefined;
  const { title } = FAILURE_NAMES[fault.kind];
  const lines = faultLines(fault, folder, width);
  if (fault.ofOldDriver) {
    const advice = 'rolled back · the new driver is running';
    return { title: `${title.replace('The driver', 'The old driver')} in rmmod`, lines, advice };
  }
  if (!FAILURE_NAMES[fault.kind].status) return { title, lines, advice: 'the driver runs on' };
  const done = fault.kind === 'load' ? '' : 'rolled back · ';
  return {
    title,
    lines,
    advice: `${done}${watching ? 'save or press R' : 'press R'} to try again`,
  };
}

/** A failed build comes first, since it is about the newest sources. */
export function problemOf(state: DashboardState, width: number): Problem | undefined {
  const { build, driver, folder, watching } = state;
  if (build?.ok !== false) {
    const own = driver === 'loaded' ? panesOf(state).problem?.(width) : undefined;
    return faultProblem(state, width) ?? own;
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
  const { title, lines, advice } = problem;
  const more = lines.length > inside(size).height ? [paint.dim(' · more under tab, in Build')] : [];
  return (
    <Panel
      title={[paint.alarm(title), ...more]}
      caption={[advice]}
      borderColor="red"
      lines={lines}
      {...size}
    />
  );
}
