/** The interface that both kernels implement. The types that it uses follow it, in the order of its members. */
import type { CallSite, ModuleImage, SourceLine } from './driver.js';
import type { FatalFault, Fault, Leak } from './fault.js';
import type { Program } from './program.js';
import type { ClientSpec, Harness } from './schedule.js';

/** Guest time, in nanoseconds since boot. It is counted in instructions, not by the host's clock. */
export type Nanoseconds = number;

/** The board and the settings that every kernel takes. */
export interface BootOptions {
  readonly harts: number;
  readonly memoryMegabytes: number;
  readonly hostname: string;
  /**
   * `1` shows the guest the first revision of the board, on which older replay tokens were made: a
   * short `riscv,isa`, a wall clock that is not set, and built-in jiffies from 0. Default: the current one.
   */
  readonly board?: 1;
}

export const DEFAULT_BOOT_OPTIONS: BootOptions = {
  harts: 4,
  memoryMegabytes: 1024,
  hostname: 'my-riscv-vm',
};

/** A booted kernel on the emulated machine. It shares the event loop of the thread that booted it. */
export interface Guest {
  /** For the screen, such as `Linux 6.8.0`. */
  readonly title: string;
  /** What `uname -r` prints. */
  readonly release: string;
  /** Default: `on-demand`. */
  pace: Pace;
  /** How long one call of the driver may keep a CPU before it counts as a hang. */
  hangAfter: Nanoseconds;
  /**
   * Asked before each call of a sanitized driver that Linux allows to fail. If it answers true, the
   * call has no effect and returns that failure. It must not use the guest.
   */
  shouldFail?: (call: FallibleCall) => boolean;
  /** Why the kernel has stopped for good, such as a panic message. */
  readonly stopped: string | undefined;

  now(): Nanoseconds;
  /**
   * Runs a program in a new process, skipping idle time until it ends. Any fatal fault, in
   * any process, makes it reject at once with a `GuestError` that carries the fault.
   */
  run<Result>(program: Program<Result>, options?: RunOptions): Promise<Result>;
  /** Starts a program in a new process, which advances whenever the machine runs. */
  start<Result>(program: Program<Result>): Job<Result>;

  /**
   * A real `insmod`, after which the module's locks are observed.
   * Rejects with a `UserError` that gives the kernel's reason, or with a `GuestError`.
   */
  load(module: ModuleImage): Promise<void>;
  /** A real `rmmod`. Rejects like `load`. */
  unload(name: string): Promise<void>;

  cpuTimes(): CpuTimes[];
  locks(): LockStatistics[];
  /** Calls the listener with the log's recent lines and each new one, until the result is called. */
  onLog(listener: (line: LogLine) => void): () => void;

  /**
   * Calls the listener with each fault, up to the first fatal one since a `load` or a restore.
   * The machine may be running, so the listener must not use the guest. Call the result to stop
   * listening.
   */
  onFault(listener: (fault: Fault) => void): () => void;
  /**
   * Why a job that is overdue does not finish: a deadlock, or else a hang, if any task is in the
   * driver. A `run` that times out asks by itself.
   */
  diagnose(): Fault | undefined;
  /** After `unload` or a failed `load`: what that module still holds. May let guest time pass. */
  leaks(): Promise<Leak[]>;
  /** The numbers at which the loaded driver has a character device. */
  deviceRanges?(): DeviceRange[];
  /** The functions of the sanitized driver that have not run in this guest, whatever was restored since. */
  functionsNotRun(): CallSite[];
  /** Waits until no job is left, and saves that moment. A module may be loaded. */
  checkpoint(): Promise<Checkpoint>;
  /** Hands the guest to the schedule search until `close`. It needs `hartsFor(spec.clients)` harts. */
  harness(spec: ClientSpec): Harness;

  /**
   * Starts the shell of the user's initramfs on the serial console, as a job. A shell that exits is
   * started again. Absent from a guest with no such initramfs.
   */
  readonly openConsole?: (size: TerminalSize, onOutput: (bytes: Uint8Array) => void) => Terminal;

  /** Stops the machine. Pending jobs reject. */
  dispose(): void;
}

/**
 * When the machine runs.
 * - `on-demand`: only while a `run`, `load` or `unload` is pending, at full speed. Runs repeat exactly.
 * - `wall-clock`: also in between, keeping guest time in step with the host's clock.
 */
export type Pace = 'on-demand' | 'wall-clock';

export interface DeviceRange {
  readonly major: number;
  readonly minor: number;
  readonly count: number;
}

/** A call by which the driver asks the kernel for something that it may not get. */
export interface FallibleCall {
  /** The kernel's function, as the driver's source names it. */
  readonly function: string;
  readonly site: CallSite;
}

/** A guest process that runs a program in the background. */
export interface Job<Result> {
  /** Rejects with what the program threw, or with a `GuestError` if the process or the guest dies. */
  readonly result: Promise<Result>;
  /** Sends SIGKILL. `result` settles once the process is gone. */
  kill(): void;
}

export interface RunOptions {
  /** The guest time after which the program counts as hanging. Default: 30 s. */
  readonly timeout?: Nanoseconds;
  /**
   * Whether the program may rightly sleep in the driver until the time is up. It then rejects with a
   * `WaitError`, and no fault is raised. Default: false.
   */
  readonly mayWait?: boolean;
}

/** The guest did not finish a job: the process was killed, ran out of time, or the kernel stopped. */
export class GuestError extends Error {
  override readonly name = 'GuestError';

  constructor(
    readonly reason: 'killed' | 'timeout' | 'stopped',
    message: string,
    /** What the driver did to cause it, where that is known. */
    readonly fault?: FatalFault,
  ) {
    super(message);
  }
}

/** Time that one CPU has spent in each state since boot. */
export interface CpuTimes {
  readonly user: Nanoseconds;
  readonly kernel: Nanoseconds;
  readonly idle: Nanoseconds;
  readonly online: boolean;
}

export type LockKind = 'mutex' | 'semaphore' | 'rwsem' | 'spinlock' | 'rwlock';

/** A `counted` lock is a semaphore: only the kernel knows whether a request has to wait. */
export type LockMode = 'exclusive' | 'shared' | 'counted';

export interface Durations {
  readonly count: number;
  readonly total: Nanoseconds;
  readonly max: Nanoseconds;
}

/** Counts since the driver was loaded. */
export interface LockCounts {
  readonly taken: number;
  /** How often the lock was not available at once. */
  readonly contended: number;
  /** The time from asking for the lock to getting it, when it was contended. */
  readonly wait: Durations;
  readonly hold: Durations;
}

/** One place in the driver that takes a lock. */
export interface LockSite extends LockCounts {
  /** The driver's function, and its line where that is known. */
  readonly function: string;
  readonly at?: SourceLine;
}

/** One of the loaded driver's own locks. */
export interface LockStatistics extends LockCounts {
  /** Its name in the source. */
  readonly name: string;
  readonly kind: LockKind;
  /** Process ids, now. A semaphore or a read lock may have several holders. */
  readonly holders: readonly number[];
  readonly waiters: readonly number[];
  readonly sites: readonly LockSite[];
}

/** One line of the kernel log. The text is the guest's, so it may hold any control code. */
export interface LogLine {
  readonly time: Nanoseconds;
  /** From 0 (emergency) to 7 (debug), as in syslog. */
  readonly level: number;
  readonly text: string;
}

/** A moment of a guest that it can go back to, any number of times. */
export interface Checkpoint {
  /**
   * Pending jobs reject, and a kernel that had stopped runs again. At the `on-demand` pace, the
   * same calls after each restore give the same run.
   */
  restore(): Promise<void>;
  /** Frees what it keeps. It cannot be restored afterwards. */
  release(): void;
}

export interface TerminalSize {
  readonly columns: number;
  readonly rows: number;
}

/** The host's end of the guest's serial console. */
export interface Terminal {
  /** Sends what a keyboard would. */
  type(bytes: Uint8Array): void;
  resize(size: TerminalSize): void;
  /** Kills what runs on it. */
  close(): void;
  /** Settles once nothing runs on it any more: after `close`, a restore or the guest's end. */
  readonly closed: Promise<void>;
}
