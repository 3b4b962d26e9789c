import type { CallSite } from '../../guest/driver.js';
import type { Coverage } from '../../observe/coverage.js';
import { type CompiledFile, UNNAMED } from './image.js';

const SCRIPT_PREFIX = 'driver-file-';
const STACK_FRAME = new RegExp(`^\\s+at .*${SCRIPT_PREFIX}(\\d+):(\\d+)`, 'm');
const LINE_END = /\r\n|[\n\r\u2028\u2029]/;

export const linesOf = (text: string): string[] => text.split(LINE_END);

/** One file of a loaded driver. Each of its lines has one `CallSite`, so sites compare by identity. */
export class SourceFile {
  /** What the host's stack traces call it. */
  readonly scriptName: string;
  private readonly lines: readonly string[];
  private readonly sites: CallSite[] = [];
  /** By line, what to call when a function that starts there is entered. */
  private readonly entryListeners: (() => void)[][] = [];

  constructor(
    readonly compiled: CompiledFile,
    index: number,
  ) {
    this.scriptName = SCRIPT_PREFIX + index;
    this.lines = linesOf(compiled.text);
  }

  siteAt(line: number): CallSite {
    return (this.sites[line] ??= this.describe(line));
  }

  announceFunctions(coverage: Coverage): void {
    for (const { name, first } of this.compiled.functions) {
      if (name === UNNAMED) continue;
      const onEntry = coverage.add({ function: name, at: this.siteAt(first).at });
      (this.entryListeners[first] ??= []).push(onEntry);
    }
  }

  /** A function that starts on this line has been called. */
  noteEntry(line: number): void {
    this.entryListeners[line]?.forEach((listener) => listener());
  }

  private describe(line: number): CallSite {
    const { file, functions } = this.compiled;
    const around = functions.findLast(({ first, last }) => first <= line && line <= last);
    return {
      function: around?.name ?? 'top level',
      at: { file, line, text: this.lines[line - 1] },
    };
  }
}

/** The innermost line of the driver in an exception's stack trace. */
export function siteOfError(error: unknown, files: readonly SourceFile[]): CallSite | undefined {
  const [, index, line] = (error instanceof Error && STACK_FRAME.exec(error.stack ?? '')) || [];
  return files[Number(index)]?.siteAt(Number(line));
}
