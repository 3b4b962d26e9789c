import { excerpt, formatPlace } from '../../text/diagnostic-lines.js';
import { foreignLines, foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { type Finding, isError } from '../finding.js';

const INDENT = '    ';

/** A finding for the terminal. Files are named from `folder`. Evidence is not wrapped. */
export function findingLines(finding: Finding, folder: string, width: number): Line[] {
  const { kind, message, at, evidence = [], replay } = finding;
  const heading = [
    isError(finding) ? paint.alarm(`error[${kind}] `) : paint.yellow(`advice[${kind}] `),
    ...(at ? [paint.bold(`${formatPlace(at, folder)}: `)] : []),
    foreignName(message),
  ];
  return [
    ...wrap(heading, width, INDENT.length),
    ...(at ? excerpt(at, width) : []),
    ...evidence.flatMap((text) => foreignLines(text)).map((line) => [INDENT, ...line]),
    ...(replay ? [[INDENT, paint.dim('Replay: '), `hunt DRIVER --replay ${replay}`]] : []),
  ];
}
