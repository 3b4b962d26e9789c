/** What a driver did wrong and where, and how the log tells of it. */
import path from 'node:path';
import type { SourceLine } from '../../driver.js';
import type { Nanoseconds } from '../../guest.js';
import type { CallSite } from '../../lock-ledger.js';
import type { Kernel } from '../kernel.js';
import type { Printk } from '../printk.js';
import type { Task } from '../process/task.js';

export interface DriverFault {
  readonly kind: 'oops' | 'deadlock' | 'hang';
  /** One line. */
  readonly message: string;
  readonly at?: SourceLine;
  /** The innermost call first. */
  readonly backtrace: readonly CallSite[];
}

/** Thrown by a kernel function that a driver has misused. */
export class DriverBug extends Error {
  constructor(
    message: string,
    readonly kind: DriverFault['kind'] = 'oops',
  ) {
    super(message);
  }
}

/** Unwinds the kernel code of a process that a driver has crashed. It has been logged already. */
export class Oops extends Error {}

/** How long a task waits in a driver before that is suspect. */
export const PATIENCE: Nanoseconds = 1e9;
const LOGGED_FRAMES = 12;
const LONGEST_QUOTE = 200;

/** Such as `kfetch.ts:12`. */
export const placeOf = ({ at }: CallSite): string =>
  at ? `${path.basename(at.file)}:${at.line}` : 'an unknown line';

const describeSite = (site: CallSite): string =>
  `at ${site.function} (${placeOf(site)}): ${site.at?.text?.trim().slice(0, LONGEST_QUOTE)}`;

/** The message, and then the line. */
export function describeFault({ message, backtrace: [site] }: DriverFault): string {
  return site ? `${message}\n${describeSite(site)}` : message;
}

/** The call of a driver that has gone on longest, if that is suspiciously long. */
export function findHang({ tasks, machine }: Kernel): DriverFault | undefined {
  const [visit] = tasks.all.flatMap((task) => task.visit ?? []).sort((a, b) => a.since - b.since);
  if (!visit || machine.now - visit.since < PATIENCE) return undefined;
  const seconds = Math.floor((machine.now - visit.since) / 1e9);
  const message = `Hang: pid ${visit.task.pid} has been in the driver's ${visit.purpose} for ${seconds} s`;
  const backtrace = visit.backtrace();
  return { kind: 'hang', message, at: backtrace[0]?.at, backtrace };
}

export class Faults {
  /** Since a module was last loaded. Later faults are often only its consequences. */
  first: DriverFault | undefined;
  latest: DriverFault | undefined;

  constructor(private readonly log: Printk) {}

  /** A task that has crashed once may do so again while it closes its files; that is a footnote. */
  report(task: Task, fault: DriverFault): void {
    this.log.print(task.oopsed ? 'warning' : 'critical', describeFault(fault));
    for (const site of fault.backtrace.slice(1, LOGGED_FRAMES)) {
      this.log.print('warning', `  called ${describeSite(site)}`);
    }
    if (task.oopsed) return;
    this.log.print('warning', `Killed pid ${task.pid} (${task.comm})`);
    task.oopsed = true;
    this.first ??= fault;
    this.latest = fault;
  }
}
