import type { Checks } from '../session/check-runner.js';
import {
  LOG_LIMIT,
  type LogEntry,
  type SessionState,
  type SessionUpdate,
} from '../session/state.js';
import { largestOutput, NO_OUTPUT, type OutputState } from './kfetch/output-pane.js';
import type { ConsoleScreen } from './panes/console-pane.js';
import { extendTail, type Tail } from './tail.js';
import { EMPTY_TRANSCRIPT, extendTranscript, type Transcript } from './transcript.js';

export interface DashboardState extends SessionState, OutputState {
  readonly log: Tail<LogEntry>;
  readonly transcript: Transcript;
  readonly console?: ConsoleScreen;
  readonly checks?: Checks;
}

/** The dashboard's copy of the session's state. Parts that do not change keep their identity. */
export class Store {
  private state: DashboardState;
  private pendingNotice: NodeJS.Immediate | undefined;
  private readonly listeners = new Set<() => void>();

  constructor(initial: SessionState) {
    const log = { entries: [], dropped: 0 };
    this.state = { ...initial, ...NO_OUTPUT, log, transcript: EMPTY_TRANSCRIPT };
  }

  readonly getState = (): DashboardState => this.state;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };

  readonly apply = ({ changes, log: added, shellText }: SessionUpdate): void => {
    let { log, transcript } = this.state;
    if (added.length > 0) log = extendTail(log, added, LOG_LIMIT);
    if (shellText) transcript = extendTranscript(transcript, shellText);
    const derived = { log, transcript, largestOutput: largestOutput(this.state, changes) };
    this.set({ ...changes, ...derived }, shellText !== undefined);
  };

  readonly setChecks = (checks: Checks): void => this.set({ checks }, true);

  readonly setConsole = (screen: ConsoleScreen): void => this.set({ console: screen });

  /** Changes that may wait share one render with the next, so the screen keeps up with a flood of shell output. */
  private set(changes: Partial<DashboardState>, mayWait = false): void {
    this.state = { ...this.state, ...changes };
    if (mayWait) this.pendingNotice ??= setImmediate(this.notify);
    else if (!this.pendingNotice) this.notify();
  }

  private readonly notify = (): void => {
    this.pendingNotice = undefined;
    for (const listener of this.listeners) listener();
  };
}
