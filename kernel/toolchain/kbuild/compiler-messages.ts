import type { Diagnostic, SourceLine } from '../../guest/driver.js';
import type { TreeLocations } from './tree-locations.js';

const MESSAGE = /^(.+?):(\d+):(?:(\d+):)? (?:fatal )?(error|warning|note): (.*)/i;
/** Lines before a message that say how the compiler got to its place. */
const CONTEXT =
  /^(?:In file included from|\s+from|\s+inlined from .* at) (.+?):(\d+)(?::(\d+))?[:,]$/;
const EXPANSION = /^in (expansion|definition) of macro/;

interface CompilerMessage {
  readonly severity: Diagnostic['severity'];
  readonly text: string;
  /** The file and line as the tool gave them. */
  readonly place: string;
  at?: SourceLine;
  readonly isInUserFile: boolean;
}

/**
 * The messages of GCC and the assembler. One that lies in a kernel header is moved to the line of
 * the driver that led there: by a macro, an inlined call or an include.
 */
export function compilerMessages(log: string, locations: TreeLocations): Diagnostic[] {
  const messages: CompilerMessage[] = [];
  let context: SourceLine | undefined;
  let unplaced: CompilerMessage | undefined;
  let inNewContext = true;

  for (const logLine of log.split('\n')) {
    const match = CONTEXT.exec(logLine) ?? MESSAGE.exec(logLine);
    if (!match) continue;
    const [, file = '', line, column, level, text = ''] = match;
    const at = locations.at(file, Number(line), column ? Number(column) : undefined);
    if (!level) {
      // The nearest line of the user's comes first, but a call says more than an include.
      if (inNewContext || (at && logLine.includes('inlined'))) context = at;
      else context ??= at;
      inNewContext = false;
      continue;
    }
    inNewContext = true;

    const severity = level.toLowerCase() as Diagnostic['severity'];
    const message = { severity, text, place: `${file}:${line}`, at, isInUserFile: Boolean(at) };
    if (severity !== 'note') {
      unplaced = at ? undefined : message;
      messages.push(Object.assign(message, { at: at ?? context }));
    } else if (!EXPANSION.test(text) || (at && !unplaced)) {
      messages.push(message);
    } else if (at && unplaced) {
      unplaced.at = at;
      unplaced = undefined;
    }
  }

  return messages.map(({ severity, text, place, at, isInUserFile }) => {
    const header = /(?:arch\/|include\/).*/.exec(place)?.[0];
    const message = locations.shorten(header && !isInUserFile ? `${text} (in ${header})` : text);
    return { severity, message, ...(at && { at }) };
  });
}
