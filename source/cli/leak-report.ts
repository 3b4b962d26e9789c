/** What `run` says of the things that a driver has left in the kernel. */
import type { Guest } from '../../kernel/guest/index.js';
import { loadedModules } from '../../kernel/user/modules.js';
import { describePipeline } from '../../kernel/user/shell/evaluate.js';
import type { Pipeline } from '../../kernel/user/shell/parse.js';
import { findingOfLeak } from '../check/finding.js';
import { faultLines } from '../text/fault-lines.js';
import { type Line, plainText, UNWRAPPED } from '../text/line.js';
import { printAside } from '../text/print.js';

export const AFTER_FAILED_INIT = 'After its init failed,';
const AFTER_RMMOD = 'After rmmod';

/** The lines for each leak of the driver that has gone last. */
export async function leakLines(guest: Guest, occasion: string): Promise<Line[]> {
  return (await guest.leaks()).flatMap((leak) => {
    const { message } = findingOfLeak(leak, occasion);
    return faultLines({ message, backtrace: [leak.site] }, process.cwd(), UNWRAPPED);
  });
}

/** Prints a driver's leaks each time that a script has removed it, or has failed to load it again. */
export class LeakReport {
  hasLeaks = false;
  /** What has been said of the driver since it was last seen in the kernel, if anything has. */
  private lastReport: string | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly moduleName: string,
  ) {}

  /** Other pipelines are not followed by a check, which would use up a process id and guest time. */
  readonly afterPipeline = async (pipeline: Pipeline): Promise<void> => {
    if (/\b(insmod|rmmod|modprobe)\b/.test(describePipeline(pipeline))) await this.check();
  };

  async check(): Promise<void> {
    const modules = await this.guest.run(loadedModules());
    if (modules.some(({ name }) => name === this.moduleName)) {
      this.lastReport = undefined;
      return;
    }
    // A driver that was gone already can have new leaks only from an init that has failed.
    const occasion = this.lastReport === undefined ? AFTER_RMMOD : AFTER_FAILED_INIT;
    const lines = await leakLines(this.guest, occasion);
    const report = lines.map(plainText).join('\n').replaceAll(occasion, '');
    if (report !== this.lastReport) printAside(lines);
    this.lastReport = report;
    this.hasLeaks ||= lines.length > 0;
  }
}
