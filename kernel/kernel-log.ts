import type { LogLine } from './guest.js';

const KEPT_LINES = 1000;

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

  /** Calls the listener with each new line. Returns its undo. */
  listen(listener: (line: LogLine) => void): () => void {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }
}
