import type { LogLine, Nanoseconds } from '../guest/index.js';
import { KernelLog } from '../observe/kernel-log.js';

export const Level = {
  emergency: 0,
  alert: 1,
  critical: 2,
  error: 3,
  warning: 4,
  notice: 5,
  info: 6,
  debug: 7,
} as const;

/** Linux cuts a message at about this length too. */
const LONGEST_MESSAGE = 1024;

/** The kernel's log. */
export class Printk {
  readonly lines = new KernelLog();
  /** The last line that `dmesg -c` has cleared. */
  private cleared: LogLine | undefined;

  constructor(private readonly clock: () => Nanoseconds) {}

  /** Logs each line of a message. A closing line feed is optional. */
  print(level: keyof typeof Level | number, message: string): void {
    const line = { time: this.clock(), level: typeof level === 'number' ? level : Level[level] };
    for (const text of message.slice(0, LONGEST_MESSAGE).replace(/\n$/, '').split('\n')) {
      this.lines.add({ ...line, text });
    }
  }

  /** The newest lines that fit in so many bytes, as the `syslog` system call gives them. */
  read(room: number): Buffer {
    const { recent } = this.lines;
    const fresh = recent.slice(this.cleared ? recent.indexOf(this.cleared) + 1 : 0);
    const rows: Buffer[] = [];
    for (const { level, time, text } of fresh.reverse()) {
      const row = Buffer.from(`<${level}>[${(time / 1e9).toFixed(6).padStart(12)}] ${text}\n`);
      if ((room -= row.length) < 0) break;
      rows.push(row);
    }
    return Buffer.concat(rows.reverse());
  }

  clear(): void {
    this.cleared = this.lines.recent.at(-1);
  }
}
