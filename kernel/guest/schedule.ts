/** Types for running a driver's clients one at a time, in an order that the host chooses. */
import type { CallSite } from './driver.js';
import type { FatalFault } from './fault.js';
import type { Checkpoint, LockMode, Nanoseconds } from './index.js';
import type { Program } from './program.js';

/** A variable, an allocation, a lock or a system call. Within one schedule, it compares by identity. */
export interface Subject {
  /** What the source calls it. It is the same in every schedule. */
  readonly name: string;
}

interface CommonStep {
  /** The client's index, counted from 0. Whatever else runs the driver is numbered after those. */
  readonly client: number;
  readonly subject: Subject;
  /** Absent for a system call. */
  readonly site?: CallSite;
  /** How many steps had been taken when its client stood before it, if the whole driver is scheduled. */
  readyAt?: number;
}

/** A system call or, where it has a site, a call of a kernel function that is no other step. */
export interface CallStep extends CommonStep {
  readonly action: 'call';
}

/** `ask` may wait and `try` never does. Either is followed by `take` if it succeeds. */
export interface LockStep extends CommonStep {
  readonly action: 'ask' | 'try' | 'take' | 'release';
  readonly mode?: LockMode;
}

/** One access to shared memory, or a run of them, as in a piece of a copy. */
export interface MemoryStep extends CommonStep {
  readonly action: 'read' | 'write' | 'free';
  /** Whether it is meant to be concurrent, so that it orders other accesses and races with none. */
  readonly isAtomic?: boolean;
  /** The bytes within the subject. They grow while the run lasts. */
  start: number;
  end: number;
}

export type Step = CallStep | LockStep | MemoryStep;

export const isMemoryStep = (step: Step): step is MemoryStep => 'start' in step;

/** The client of the step that lets time pass, until a timer or a sleeper takes a step of its own. */
export const CLOCK = -1;

/** What takes steps under one client's number. */
export interface Actor {
  readonly pid?: number;
  /** For what is no process: what the kernel runs, as in `the timer tick()`. */
  readonly callback?: string;
}

/** Picks one of the steps that clients are about to take. There is at least one, in client order. */
export type Chooser = (ready: readonly Step[]) => Step;

/** Describes the client processes that a `Harness` forks. */
export interface ClientSpec {
  /** Where the guest starts from, with the driver loaded. */
  readonly from: Checkpoint;
  readonly clients: number;
  /**
   * Whether all that runs the driver is scheduled: also the clients' descendants, and the driver's own
   * threads and callbacks. A client may then wait for data for ever, and a memory error ends a run.
   */
  readonly wholeDriver?: boolean;
  /** Returns the program of the clients' parent, which may first open a file for them to inherit. */
  around(forkClients: Program<void>): Program<void>;
}

/** Runs client processes under a chosen schedule, any number of times from the same moment. */
export interface Harness {
  /** Who has taken part in the latest run, by number. */
  readonly actors: readonly Actor[];
  /** What has happened in the latest run so far, in order. */
  readonly steps: readonly Step[];
  /** The steps that were about to be taken when it ended. */
  readonly untaken: readonly Step[];
  /** Whether it had too many steps for all to be scheduled. */
  readonly wasCutShort: boolean;
  /** Whether it ended with a client in a wait that only a signal would end. */
  readonly wasLeftWaiting: boolean;
  /** How long it kept the CPUs busy, in sum. */
  readonly busyTime: Nanoseconds;
  /** Runs one program in each of the first clients. Returns the fault that stopped them, if any. */
  run(programs: readonly Program<void>[], choose: Chooser): Promise<FatalFault | undefined>;
  /** After this, the guest must be restored from a checkpoint before it is used. */
  close(): void;
}

/** A harness needs a hart for each client, and one for the rest of the system. */
export const hartsFor = (clients: number): number => clients + 1;
