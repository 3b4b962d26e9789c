/** What passes between the controller of a schedule and a kernel. */
import type { Hart } from '../../../machine/hart.js';
import type { CallSite } from '../../guest/driver.js';
import { placeOf } from '../../guest/fault.js';
import type { Actor, Step } from '../../guest/schedule.js';

/** Receives the steps that the driver takes. */
export interface StepSink {
  /** See `ClientSpec.wholeDriver`. Any task that is asked about then becomes a client. */
  readonly wholeDriver: boolean;
  /** The client that a hart runs, if it runs one. */
  clientOn(hart: Hart): number | undefined;
  /** A client is about to take a step. If it is not its turn, the hart is held until it is. */
  arrive(hart: Hart, step: Step): void;
  /** Whether the hart is trying again the instruction at which it was held. True once for each hold. */
  resumes(hart: Hart): boolean;
  /** A client has taken a step before which no other could have run. */
  note(step: Step): void;
}

/** A kernel's side: it reports the driver's steps to a sink until it is detached. */
export interface StepSource {
  /** Returns a value that identifies the task on a hart, in user mode as in the kernel. */
  taskOn(hart: Hart): unknown;
  /** Absent from a kernel in which only processes run a driver. */
  readonly tasks?: KernelTasks;
  detach(): void;
}

/** What a kernel with threads and interrupts knows of the tasks on its harts. */
export interface KernelTasks {
  /** Whether the driver has a thread, or a timer or the like that is armed. */
  mayCallBack(): boolean;
  actorOn(hart: Hart): Actor;
  /** Whether a process is busy with something other than files, such as starting a program. */
  isBusyElsewhere(hart: Hart): boolean;
}

const FIRST_PIECE = 32;

/**
 * How far into a long run of accesses the next step begins, once it has got so far. The pieces
 * double, so a copy can be interrupted early or late and still has few steps.
 */
export const nextCut = (bytesDone: number): number =>
  Math.max(FIRST_PIECE, 2 ** Math.floor(Math.log2(bytesDone) + 1));

const ASSIGNMENT = /([A-Za-z_](?:[\w.[\]]|->)*)\s*=(?!=)/;

/** What to call memory that a line allocates: `*buf` if the line assigns it to `buf`. */
export function blockName(site: CallSite): string {
  const pointer = ASSIGNMENT.exec(site.at?.text ?? '')?.[1];
  return pointer ? `*${pointer}` : `the memory from ${placeOf(site)}`;
}
