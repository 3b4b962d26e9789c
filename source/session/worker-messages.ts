import type { SessionOptions, WatchMode } from '../target/options.js';
import type { SessionCommand, SessionUpdate } from './state.js';

/** The first message to the worker. */
export interface WorkerInput {
  readonly options: SessionOptions;
  readonly watch: WatchMode;
}

export type ToWorker = SessionCommand | { readonly type: 'quit' };

export type FromWorker =
  /** The arguments are sound, so the screen may be taken over. */
  | { readonly type: 'accepted' }
  | ({ readonly type: 'update' } & SessionUpdate)
  /** A `UserError`, which does not keep its class between threads. */
  | { readonly type: 'refused'; readonly message: string; readonly exitCode: number };
