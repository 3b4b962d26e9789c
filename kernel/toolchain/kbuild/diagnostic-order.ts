import path from 'node:path';
import { shortList } from '../../host/user-error.js';
import type { ToolDiagnostic } from './hints.js';

/** An error or a warning, and the notes that follow it. */
type MessageGroup = [ToolDiagnostic, ...ToolDiagnostic[]];

function folded(groups: readonly MessageGroup[]): ToolDiagnostic[] {
  const [[first, ...notes], ...repeats] = groups as [MessageGroup, ...MessageGroup[]];
  if (repeats.length === 0) return [first, ...notes];
  const places = repeats.flatMap(([{ at }]) => (at ? `${path.basename(at.file)}:${at.line}` : []));
  const list = shortList([...new Set(places)]);
  const times = repeats.length === 1 ? 'once more' : `${repeats.length} more times`;
  const message = `${first.message}\nThe same warning comes ${times}${list && `: ${list}`}.`;
  return [{ ...first, message }, ...notes];
}

/** Errors first, and one warning for all that have the same words. Notes stay with their message. */
export function inReadingOrder(diagnostics: readonly ToolDiagnostic[]): ToolDiagnostic[] {
  const groups: MessageGroup[] = [];
  for (const diagnostic of diagnostics) {
    const last = groups.at(-1);
    if (last && diagnostic.severity === 'note') last.push(diagnostic);
    else groups.push([diagnostic]);
  }

  const errors: ToolDiagnostic[] = [];
  const warnings = new Map<string, MessageGroup[]>();
  const seen = new Set<string>();
  for (const group of groups) {
    const [head] = group;
    // Make reads a Makefile several times, and each C file reads the headers.
    if (seen.has(JSON.stringify(head))) continue;
    seen.add(JSON.stringify(head));
    if (head.severity === 'error') errors.push(...group);
    else if (!warnings.get(head.message)?.push(group)) warnings.set(head.message, [group]);
  }
  return [...errors, ...[...warnings.values()].flatMap(folded)];
}
