import type { Checks } from '../session/checks/runner.js';
import {
  LOG_LIMIT,
  type LogEntry,
  type SessionState,
  type SessionUpdate,
} from '../session/state.js';
import { lineWidth } from '../text/line.js';
import { outputLines } from './kfetch/output-pane.js';
import type { Size } from './panel.js';
import type { ConsoleScreen } from './panes/console-pane.js';
import { extendTail, type Tail } from './tail.js';
import { EMPTY_TRANSCRIPT, extendTranscript, type Transcript } from './transcript.js';

export interface DashboardState extends SessionState {
  readonly log: Tail<LogEntry>;
  readonly transcript: Transcript;
  readonly console?: ConsoleScreen;
  /** The largest size that this driver's output has had, so that toggling a field moves no pane. */
  readonly largestOutput: Size;
  readonly checks?: Checks;
}

const NO_SIZE: Size = { width: 0, height: 0 };

/** The dashboard's copy of the session's state. Parts that do not change keep their identity. */
export class Store {
  private state: DashboardState;
  private pendingNotice: NodeJS.Immediate | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(initial: SessionState) {
    this.state = {
      ...initial,
      log: { entries: [], dropped: 0 },
      transcript: EMPTY_TRANSCRIPT,
      largestOutput: NO_SIZE,
    };
  }

  readonly getState = (): DashboardState => this.state;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  readonly apply = ({ changes, log: added, shellText }: SessionUpdate): void => {
    let { log, transcript, largestOutput } = this.state;
    if (added.length > 0) log = extendTail(log, added, LOG_LIMIT);
    if (shellText) transcript = extendTranscript(transcript, shellText);
    if (changes.reading || changes.loads) {
      const before = changes.loads ? NO_SIZE : largestOutput;
      const lines = outputLines(changes.reading ?? this.state.reading);
      largestOutput = {
        width: Math.max(before.width, ...lines.map(lineWidth)),
        height: Math.max(before.height, lines.length),
      };
    }
    this.set({ ...changes, log, transcript, largestOutput }, shellText !== undefined);
  };

  readonly setChecks = (checks: Checks): void => this.set({ checks });

  readonly setConsole = (screen: ConsoleScreen): void => this.set({ console: screen });

  /** Shell output may flood in, so queued updates of it share one render and the screen keeps up. */
  private set(changes: Partial<DashboardState>, mayFlood = false): void {
    this.state = { ...this.state, ...changes };
    if (mayFlood) this.pendingNotice ??= setImmediate(this.notify);
    else if (!this.pendingNotice) this.notify();
  }

  private readonly notify = (): void => {
    this.pendingNotice = undefined;
    for (const listener of this.listeners) listener();
  };
}
