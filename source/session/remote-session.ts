import { UserError } from '../../kernel/host/user-error.js';
import type { SessionOptions, WatchMode } from '../target/options.js';
import { sessionThread } from './session-thread.js';
import type { SessionCommand, SessionUpdate } from './state.js';

/** The first message to the worker. */
export interface WorkerInput {
  readonly options: SessionOptions;
  readonly watch: WatchMode;
}

export type ToWorker = SessionCommand | { readonly type: 'quit' };

export type FromWorker =
  /** The arguments are valid, so the screen may be taken over. */
  | { readonly type: 'accepted' }
  | ({ readonly type: 'update' } & SessionUpdate)
  /** A `UserError`, which does not keep its class between threads. */
  | { readonly type: 'refused'; readonly message: string; readonly exitCode: number };

/** How long the worker has to stop its child processes and remove its scratch files. */
const QUIT_TIMEOUT_MS = 10_000;

/** A session in a worker thread, so that nothing the guest does can hold up a key. */
export class RemoteSession {
  /** Resolves once the arguments are known to be valid, or rejects as `failed` does. */
  readonly accepted: Promise<void>;
  /** Rejects if the session ends by itself. */
  readonly failed: Promise<never>;
  private readonly worker = sessionThread();
  private readonly exited = new Promise((resolve) => this.worker.once('exit', resolve));
  private readonly early: SessionUpdate[] = [];
  private onUpdate = (update: SessionUpdate): void => void this.early.push(update);

  constructor(input: WorkerInput) {
    this.worker.ref();
    this.worker.postMessage(input);
    let accept: () => void;
    const accepted = new Promise<void>((resolve) => (accept = resolve));
    this.failed = new Promise((_, reject) => {
      this.worker.on('error', reject).on('message', (message: FromWorker) => {
        if (message.type === 'update') this.onUpdate(message);
        else if (message.type === 'accepted') accept();
        else reject(new UserError(message.message, message.exitCode));
      });
    });
    this.accepted = Promise.race([accepted, this.failed]);
  }

  /** Calls the listener with every update so far, then with each new one. */
  subscribe(onUpdate: (update: SessionUpdate) => void): void {
    this.onUpdate = onUpdate;
    this.early.splice(0).forEach(onUpdate);
  }

  send(command: SessionCommand): void {
    this.worker.postMessage(command satisfies ToWorker);
  }

  async close(): Promise<void> {
    this.worker.postMessage({ type: 'quit' } satisfies ToWorker);
    const timer = setTimeout(() => void this.worker.terminate(), QUIT_TIMEOUT_MS);
    await this.exited;
    clearTimeout(timer);
  }
}
