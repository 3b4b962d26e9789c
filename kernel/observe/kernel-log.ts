import type { LogLine } from '../guest/index.js';

const KEPT_LINES = 1000;

/** Lines that come with a report, or with any module, and never say what went wrong. */
const INCIDENTAL = [
  /^[\s=-]*$|\[ cut here \]|^---\[ end |^stack backtrace:|^Call Trace:|^Code: /,
  /^(WARNING: )?CPU: \d+ |^(Tainted|Hardware name|Modules linked in|Workqueue): |^kernel BUG at /,
  /out-of-tree module taints kernel|^Disabling lock debugging/,
  // A frame of a stack, registers, and a row of a hex dump.
  /^\s*\[<[\da-f]+>\]|^ \S+\+0x\w+\/0x|^ ?(epc|ra|gp|[ast]\d+|status) ?: (\S+\+0x|[\da-f]{16})/,
  /[\da-f]{8}:( [\da-f]{2}){4}|^\s*\^$/,
];

export const isIncidental = (text: string): boolean => INCIDENTAL.some((it) => it.test(text));

/** The recent lines of a kernel's log, and those who listen for more. */
export class KernelLog {
  private lines: LogLine[] = [];
  private readonly listeners = new Set<(line: LogLine) => void>();

  get recent(): readonly LogLine[] {
    return this.lines.slice(-KEPT_LINES);
  }

  add(line: LogLine): void {
    if (this.lines.push(line) >= 2 * KEPT_LINES) this.lines = this.lines.slice(-KEPT_LINES);
    for (const listener of this.listeners) listener(line);
  }

  /** Calls the listener with each new line, until the result is called. */
  listen(listener: (line: LogLine) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}
