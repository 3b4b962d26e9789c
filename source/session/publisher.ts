import { isDeepStrictEqual } from 'node:util';
import { LOG_LIMIT, type LogEntry, type SessionState, type SessionUpdate } from './state.js';

type Texts = { -readonly [Name in 'shellText' | 'consoleText']?: string };

/** Holds a session's state, and sends out its changes in batches. Each batch costs a frame. */
export class Publisher<State extends SessionState = SessionState> {
  private sent: State;
  private unsentLog: LogEntry[] = [];
  private texts: Texts = {};
  private timer: NodeJS.Timeout | undefined;
  private due = Infinity;

  constructor(
    private current: State,
    private readonly send: (update: SessionUpdate) => void,
  ) {
    this.sent = current;
  }

  get state(): State {
    return this.current;
  }

  /** The changes go out within `delay` milliseconds, with whatever else has changed by then. */
  set(changes: Partial<State>, delay = 0): void {
    this.current = { ...this.current, ...changes };
    const due = performance.now() + delay;
    if (due >= this.due) return;
    this.due = due;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.flush(), delay);
  }

  /** The entry goes out with the next batch. */
  log(entry: LogEntry): void {
    if (this.unsentLog.push(entry) > 2 * LOG_LIMIT)
      this.unsentLog = this.unsentLog.slice(-LOG_LIMIT);
  }

  /** Adds to a terminal's text, which goes out within `delay` milliseconds. */
  print(name: keyof Texts, text: string, delay: number): void {
    this.texts[name] = (this.texts[name] ?? '') + text;
    this.set({}, delay);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.due = -Infinity;
  }

  private flush(): void {
    this.due = Infinity;
    const changed = Object.entries(this.current).filter(
      ([key, value]) => !isDeepStrictEqual(value, this.sent[key as keyof State]),
    );
    this.sent = this.current;
    const texts = this.texts;
    this.texts = {};
    if (changed.length + this.unsentLog.length + Object.keys(texts).length === 0) return;
    this.send({ changes: Object.fromEntries(changed), log: this.unsentLog.splice(0), ...texts });
  }
}
