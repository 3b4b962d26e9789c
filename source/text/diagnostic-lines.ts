import path from 'node:path';
import type { Diagnostic, SourceLine } from '../../kernel/guest/driver.js';
import { foreignLines, foreignName } from './foreign-text.js';
import { type Line, lineWidth, wrap } from './line.js';
import { paint } from './styles.js';

const SEVERITY_STYLES = { error: 'alarm', warning: 'yellow', note: 'cyan' } as const;
/** A longer source line is shown from a little before its column on. */
const CONTEXT_COLUMNS = 20;

/** `file:line`, with the file relative to `folder` if it is inside. */
export function formatPlace({ file, line }: SourceLine, folder: string): string {
  const relative = path.relative(folder, file);
  return `${foreignName(relative.startsWith('..') ? file : relative)}:${line}`;
}

/** The source text without its indentation, and a caret under the column. */
export function excerpt({ line, column, text }: SourceLine, width: number): Line[] {
  if (text === undefined) return [];
  const gutter = ` ${String(line).padStart(4)} │ `;
  const shown = (source: string): string => foreignName(source.trimStart().replaceAll('\t', ' '));
  if (column === undefined) return [[paint.dim(gutter), shown(text)]];
  let before = shown(text.slice(0, column - 1));
  const after = shown(text).slice(before.length);
  if (
    gutter.length + lineWidth([before]) + CONTEXT_COLUMNS > width &&
    before.length > CONTEXT_COLUMNS
  ) {
    before = `…${before.slice(-CONTEXT_COLUMNS)}`;
  }
  return [
    [paint.dim(gutter), before + after],
    [paint.dim('│ '.padStart(gutter.length)), ' '.repeat(lineWidth([before])), paint.alarm('^')],
  ];
}

/** A compiler's message as a compiler prints it, wrapped to `width`. */
export function diagnosticLines(
  { severity, message, at }: Diagnostic,
  folder: string,
  width: number,
): Line[] {
  const column = at?.column === undefined ? '' : `:${at.column}`;
  const place = at ? [paint.bold(`${formatPlace(at, folder)}${column}: `)] : [];
  const [first = [], ...more] = foreignLines(message);
  const heading = [...place, paint[SEVERITY_STYLES[severity]](`${severity}: `), ...first];
  return [
    ...[heading, ...more].flatMap((line) => wrap(line, width, 2)),
    ...(at ? excerpt(at, width) : []),
  ];
}
