/** What a driver did wrong and where, and how that is logged. */
import type { CallSite } from '../../guest/driver.js';
import { type Fault, placeOf } from '../../guest/fault.js';
import type { Printk } from '../printk.js';
import type { Task } from '../process/task.js';

/** Thrown by a kernel function that a driver has misused. */
export class DriverBug extends Error {
  constructor(
    message: string,
    readonly kind: 'oops' | 'hang' = 'oops',
  ) {
    super(message);
  }
}

/** Unwinds the kernel code of a process that a driver has crashed. It has been logged already. */
export class Oops extends Error {}

const LOGGED_FRAMES = 12;
const LONGEST_QUOTE = 200;

const describeSite = (site: CallSite): string =>
  `at ${site.function} (${placeOf(site)}): ${site.at?.text?.trim().slice(0, LONGEST_QUOTE)}`;

/** The message, and then the line. */
function describeFault({ message, backtrace: [site] }: Fault): string {
  return site ? `${message}\n${describeSite(site)}` : message;
}

export class Faults {
  /** Called after a crash has been logged, and for faults that crash nothing, such as a warning. */
  listener: (fault: Fault) => void = () => {};

  constructor(private readonly log: Printk) {}

  /** A task may crash again while it closes its files. That is logged, but not reported. */
  report(task: Task, fault: Fault): void {
    this.log.print(task.oopsed ? 'warning' : 'critical', describeFault(fault));
    for (const site of fault.backtrace.slice(1, LOGGED_FRAMES)) {
      this.log.print('warning', `  called ${describeSite(site)}`);
    }
    if (task.oopsed) return;
    this.log.print('warning', `Killed pid ${task.pid} (${task.comm})`);
    task.oopsed = true;
    this.listener(fault);
  }
}
