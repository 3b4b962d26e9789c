import type { SessionState } from '../../session/state.js';
import { diagnosticLines } from '../../text/diagnostic-lines.js';
import { foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { faultProblems, headingOf } from './problem-pane.js';

function buildStatus({ build }: SessionState): Line {
  if (!build) return [paint.dim('No build has finished yet.')];
  if (!build.ok) return [paint.alarm('The last build failed.')];
  const warnings = build.diagnostics.length > 0 ? '' : ', without warnings';
  return [paint.green(`The last build succeeded${warnings}.`)];
}

/** Every message of the last build, followed by the driver's faults and leaks. */
export function buildLines(state: SessionState, width: number): Line[] {
  const { build, folder, watching } = state;
  return [
    ...wrap([paint.dim(watching ? 'Watching ' : 'Not watching '), foreignName(folder)], width, 2),
    buildStatus(state),
    ...(build?.diagnostics ?? []).flatMap((diagnostic) => [
      ...(diagnostic.severity === 'note' ? [] : [[]]),
      ...diagnosticLines(diagnostic, folder, width),
    ]),
    ...faultProblems(state, width).flatMap((problem) => [
      [],
      ...wrap([headingOf(problem), paint.dim(`: ${problem.advice}`)], width),
      ...problem.lines,
    ]),
  ];
}
