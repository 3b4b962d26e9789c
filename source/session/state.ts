/** Everything that the dashboard shows and may ask for, as plain data. */
import type { Diagnostic } from '../../kernel/guest/driver.js';
import type { Fault, FaultKind } from '../../kernel/guest/fault.js';
import type { LockStatistics, LogLine } from '../../kernel/guest/index.js';
import type { Progress } from '../../kernel/host/progress.js';
import { FULL_MASK } from '../kfetch/device.js';
import type { WorkbenchCommand, WorkbenchState } from './workbench/state.js';

/** Shares of the last interval, from 0 to 1. The rest was idle. */
export interface CpuLoad {
  readonly user: number;
  readonly kernel: number;
  readonly online: boolean;
  /** The busy share of each interval, oldest first. */
  readonly history: readonly number[];
}

/** The last read of the device. */
export type Reading =
  | { readonly text: string; readonly returned: number; readonly warning?: string }
  | { readonly error: string };

/** The readers' attempts per second of guest time, by outcome. */
export interface ReadRates {
  readonly read: number;
  readonly busy: number;
  readonly failed: number;
}

/** A fault in the guest, or the kernel's refusal to load the driver. */
export interface Trouble extends Partial<Omit<Fault, 'kind'>> {
  readonly kind: FaultKind | 'load';
  readonly message: string;
  /** It came while the driver before this one was being removed. */
  readonly ofOldDriver?: boolean;
}

/** A line of the kernel's log, or a note that marks what the session did at that point. */
export type LogEntry = LogLine | { readonly note: string };

export interface SessionState extends WorkbenchState {
  /** The driver's name, and its folder. Both are empty until the kernel is set up. */
  readonly label: string;
  readonly folder: string;
  readonly kernelTitle?: string;
  readonly harts: number;
  readonly watching: boolean;
  /** Whether the guest has the user's initramfs, with a shell for the Console view. */
  readonly hasConsole: boolean;
  /** On a first visit: how the user runs this program, for the hints on what to do next. */
  readonly welcomeCommand?: string;
  /** Present while the kernel is being set up. */
  readonly setup?: Progress;
  /** While the kernel is being chosen and set up: why the user's own is not used. */
  readonly setupNote?: string;
  readonly booting: boolean;
  readonly building: boolean;
  /** A driver is `removed` when the user has run `rmmod`. */
  readonly driver: 'absent' | 'loading' | 'loaded' | 'removed';
  /** Empty before the first load. */
  readonly moduleName: string;
  /** What its `insmod` was given, each `name=value`. */
  readonly givenParameters: readonly string[];
  /** Whether the last driver made /dev/kfetch. Before the first load it is a guess. */
  readonly isKfetch: boolean;
  /** Whether it did not, though it is plainly meant to. */
  readonly lacksNode: boolean;
  /** How many times a driver was loaded. */
  readonly loads: number;
  /** From the last save to the first read of the driver built from it. */
  readonly reloadSeconds?: number;
  /** The last build that ran to its end. */
  readonly build?: { readonly ok: boolean; readonly diagnostics: readonly Diagnostic[] };
  readonly fault?: Trouble;

  readonly reading?: Reading;
  readonly mask: number;
  /** Why the device refused the last mask. */
  readonly maskError?: string;
  readonly readers: number;
  /** The file that the readers have been pointed at. Without one they read /dev/kfetch, or rest. */
  readonly readerTarget?: string;
  readonly flood: boolean;
  readonly paused: boolean;

  readonly cpus: readonly CpuLoad[];
  readonly rates: ReadRates;
  /** Guest seconds per host second. */
  readonly speed: number;
  readonly locks: readonly LockStatistics[];
  /** How many blocks were cut or mixed since the driver was loaded. */
  readonly corrupt: number;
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
    hasConsole: false,
    driver: 'absent',
    moduleName: '',
    givenParameters: [],
    isKfetch: true,
    lacksNode: false,
    loads: 0,
    mask: FULL_MASK,
    readers: 4,
    flood: false,
    paused: false,
    cpus: [],
    rates: NO_READS,
    speed: 1,
    locks: [],
    corrupt: 0,
  };
}

export const hasReaders = ({ readers, readerTarget, isKfetch }: SessionState): boolean =>
  readers > 0 && (isKfetch || readerTarget !== undefined);

/** A file on the screen is read again with the first sample that comes this long after. */
export const REFRESH_MS = 900;

/** The most log entries that are kept. */
export const LOG_LIMIT = 2000;

/** What changed since the update before. */
export interface SessionUpdate {
  readonly changes: Partial<SessionState>;
  readonly log: readonly LogEntry[];
  /** More of the Shell view's text. Its only control codes are colours, tab, newline and `CLEAR`. */
  readonly shellText?: string;
  /** More of what the guest wrote to its console, as it is. */
  readonly consoleText?: string;
}

export type SessionCommand =
  | WorkbenchCommand
  | { readonly type: 'toggle-field'; readonly bit: number }
  | {
      readonly type: 'toggle-all' | 'more-readers' | 'fewer-readers' | 'flood' | 'pause' | 'reload';
    };
