/** Everything that the dashboard shows and may ask for, as plain data. */
import type { Diagnostic } from '../../kernel/guest/driver.js';
import type { Fault, FaultKind } from '../../kernel/guest/fault.js';
import type { LockStatistics, LogLine } from '../../kernel/guest/index.js';
import type { Progress } from '../../kernel/host/progress.js';
import type { InteractiveCommand, InteractiveState } from './interactive/state.js';

/** Shares of the last interval, from 0 to 1. The rest was idle. */
export interface CpuLoad {
  readonly user: number;
  readonly kernel: number;
  readonly online: boolean;
  /** The busy share of each interval, oldest first. */
  readonly history: readonly number[];
}

/** The readers' attempts per second of guest time, by outcome. */
export interface ReadRates {
  readonly read: number;
  readonly busy: number;
  readonly failed: number;
}

/** A fault in the guest, or the kernel's refusal to load the driver. */
export interface DriverFailure extends Partial<Omit<Fault, 'kind'>> {
  readonly kind: FaultKind | 'load';
  readonly message: string;
  /** Whether it happened while the previous driver was being removed. */
  readonly ofOldDriver?: boolean;
}

/** A fault after which the driver runs on, or a leak. */
export type Warning = Fault & Pick<DriverFailure, 'ofOldDriver'>;

/** A line of the kernel's log, or a note that marks what the session did at that point. */
export type LogEntry = LogLine | { readonly note: string };

export interface SessionState extends InteractiveState {
  /** The driver's name, and its folder. Both are empty until the kernel is set up. */
  readonly label: string;
  readonly folder: string;
  readonly kernelTitle?: string;
  readonly harts: number;
  readonly watching: boolean;
  /** Whether the guest has the user's initramfs, with a shell for the Console view. */
  readonly hasConsole: boolean;
  /** How the user runs this program. It is set, for the welcome hints, if no driver was named. */
  readonly welcomeCommand?: string;
  /** Present while the kernel is being set up. */
  readonly setup?: Progress;
  /** While the kernel is being chosen and set up: why the user's own is not used. */
  readonly setupNote?: string;
  readonly booting: boolean;
  readonly building: boolean;
  /** How many builds have begun. A quick one may be over before `building` is sent. */
  readonly builds: number;
  /** A driver is `removed` when the user has run `rmmod`. */
  readonly driver: 'absent' | 'loading' | 'loaded' | 'removed';
  /** Empty before the first load. */
  readonly moduleName: string;
  /** What its `insmod` was given, each `name=value`. */
  readonly givenParameters: readonly string[];
  /** How many times a driver was loaded. */
  readonly loads: number;
  /** From the last save to the first read of the driver built from it. */
  readonly reloadSeconds?: number;
  /** The last build that ran to its end. */
  readonly build?: { readonly ok: boolean; readonly diagnostics: readonly Diagnostic[] };
  /** What has stopped this driver, or else the previous one in its `rmmod`. */
  readonly fault?: DriverFailure;
  /** This driver's, and those of the previous one's `rmmod`. */
  readonly warnings: readonly Warning[];

  readonly readers: number;
  /** The file that the user chose for the readers. Without one they read the exercise's, if any. */
  readonly readerTarget?: string;
  readonly flood: boolean;
  readonly paused: boolean;

  readonly cpus: readonly CpuLoad[];
  readonly rates: ReadRates;
  /** Guest seconds per host second. */
  readonly speed: number;
  readonly locks: readonly LockStatistics[];
}

export const NO_READS: ReadRates = { read: 0, busy: 0, failed: 0 };

export function initialState(harts: number): SessionState {
  return {
    label: '',
    folder: '',
    harts,
    watching: false,
    booting: false,
    building: false,
    builds: 0,
    hasConsole: false,
    driver: 'absent',
    moduleName: '',
    givenParameters: [],
    loads: 0,
    warnings: [],
    readers: 4,
    flood: false,
    paused: false,
    cpus: [],
    rates: NO_READS,
    speed: 1,
    locks: [],
  };
}

/** The most log entries that are kept. */
export const LOG_LIMIT = 2000;

/** What has changed since the previous update. */
export interface SessionUpdate {
  readonly changes: Partial<SessionState>;
  readonly log: readonly LogEntry[];
  /** More of the Shell view's text. Its only control codes are colours, tab, newline and `CLEAR`. */
  readonly shellText?: string;
  /** More of what the guest wrote to its console, as it is. */
  readonly consoleText?: string;
}

export type MachineCommand = 'more-readers' | 'fewer-readers' | 'flood' | 'pause' | 'reload';

export type SessionCommand =
  | InteractiveCommand
  | { readonly type: 'exercise'; readonly action: string }
  | { readonly type: MachineCommand };
