import type { ReactElement } from 'react';
import type { SessionState } from '../../session/state.js';
import { diagnosticLines } from '../../text/diagnostic-lines.js';
import { foreignLines } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { inside, Panel } from '../panel.js';
import type { Size } from '../terminal.js';

/** What stands between the user and a running driver. */
export interface Problem {
  readonly title: string;
  readonly lines: readonly Line[];
  readonly advice: string;
}

const FAULT_TITLES = {
  load: 'insmod failed',
  hang: 'The driver hangs',
  crash: 'The kernel crashed',
};

export function faultProblem(
  { fault, watching }: SessionState,
  width: number,
): Problem | undefined {
  if (!fault) return undefined;
  const trigger = watching ? 'save or press R' : 'press R';
  return {
    title: FAULT_TITLES[fault.kind],
    lines: foreignLines(fault.message).flatMap((line) => wrap(line, width, 2)),
    advice: `${trigger} to ${fault.kind === 'load' ? 'try again' : 'boot a fresh guest'}`,
  };
}

/** A failed build comes first, since it is about the newest sources. */
export function problemOf(state: SessionState, width: number): Problem | undefined {
  const { build, driver, fault, folder, watching } = state;
  if (build?.ok !== false) return faultProblem(state, width);
  const errors = build.diagnostics.filter(({ severity }) => severity === 'error');
  const running = driver === 'loaded' && !fault ? 'the last good driver is still running · ' : '';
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
      border="red"
      lines={lines}
      {...size}
    />
  );
}
