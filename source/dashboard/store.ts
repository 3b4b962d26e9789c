import type { Checks } from '../check/live/checks.js';
import {
  LOG_LIMIT,
  type LogEntry,
  type SessionState,
  type SessionUpdate,
} from '../session/state.js';
import { lineWidth } from '../text/line.js';
import type { ConsoleScreen } from './console/link.js';
import { outputLines } from './output-lines.js';
import { extendTail, type Tail } from './tail.js';
import type { Size } from './terminal.js';
import { EMPTY_TRANSCRIPT, extendTranscript, type Transcript } from './transcript.js';

export interface DashboardState extends SessionState {
  readonly log: Tail<LogEntry>;
  readonly transcript: Transcript;
  readonly console?: ConsoleScreen;
  /** The most room that this driver's text has taken, so that toggling a field moves no pane. */
  readonly largestOutput: Size;
  readonly checks?: Checks;
}

const NO_SIZE: Size = { width: 0, height: 0 };

/** The dashboard's copy of the session's state. Parts that do not change keep their identity. */
export class Store {
  #state: DashboardState;
  #frame: NodeJS.Immediate | undefined;
  readonly #listeners = new Set<() => void>();

  constructor(initial: SessionState) {
    this.#state = {
      ...initial,
      log: { entries: [], dropped: 0 },
      transcript: EMPTY_TRANSCRIPT,
      largestOutput: NO_SIZE,
    };
  }

  readonly getState = (): DashboardState => this.#state;

  readonly subscribe = (listener: () => void): (() => void) => {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  };

  readonly apply = ({ changes, log: added, shellText }: SessionUpdate): void => {
    let { log, transcript, largestOutput } = this.#state;
    if (added.length > 0) log = extendTail(log, added, LOG_LIMIT);
    if (shellText) transcript = extendTranscript(transcript, shellText);
    if (changes.reading || changes.loads) {
      const before = changes.loads ? NO_SIZE : largestOutput;
      const lines = outputLines(changes.reading ?? this.#state.reading);
      largestOutput = {
        width: Math.max(before.width, ...lines.map(lineWidth)),
        height: Math.max(before.height, lines.length),
      };
    }
    this.#set({ ...changes, log, transcript, largestOutput }, shellText !== undefined);
  };

  readonly setChecks = (checks: Checks): void => this.#set({ checks });

  readonly setConsole = (screen: ConsoleScreen): void => this.#set({ console: screen });

  /** Updates that `mayFlood` share a frame if they have queued up, so that the screen cannot fall behind. */
  #set(changes: Partial<DashboardState>, mayFlood = false): void {
    this.#state = { ...this.#state, ...changes };
    if (mayFlood) this.#frame ??= setImmediate(this.#tell);
    else if (!this.#frame) this.#tell();
  }

  readonly #tell = (): void => {
    this.#frame = undefined;
    for (const listener of this.#listeners) listener();
  };
}
