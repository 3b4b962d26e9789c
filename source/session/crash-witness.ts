import type { Guest, LogLine, Nanoseconds } from '../../kernel/guest.js';

/** The log levels that a kernel uses when it crashes: emergency, alert and critical. */
const CRITICAL = 2;
/** Lines this close together belong to one report. */
const REPORT_GAP: Nanoseconds = 50e6;
const REPORT_LINES = 3;
/** A report older than this is not about the failure at hand. */
const RECENT: Nanoseconds = 2e9;

/** Follows a guest's log, to add the kernel's own words to a failure. */
export class CrashWitness {
  #report: LogLine[] = [];

  constructor(private readonly guest: Guest) {
    guest.onLog((line) => {
      if (line.level > CRITICAL) return;
      if (line.time - (this.#report.at(-1)?.time ?? 0) > REPORT_GAP) this.#report = [];
      this.#report = [...this.#report, line].slice(-REPORT_LINES);
    });
  }

  /** The kernel's last critical lines, then `failure`, unless that is the kernel's own word. */
  explain(failure: string): string {
    const lines = this.#report
      .filter(({ time }) => this.guest.now() - time < RECENT)
      .map(({ text }) => text);
    return lines.includes(failure) ? failure : [...lines, failure].join('\n');
  }
}
