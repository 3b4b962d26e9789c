/** The session's end of the messages between its thread and the dashboard's. */
import { parentPort } from 'node:worker_threads';
import { UserError } from '../../kernel/host/user-error.js';
import { checkTarget, isFirstVisit } from '../target/index.js';
import { commandName } from '../text/print.js';
import type { Exercise } from './exercise.js';
import { Publisher } from './publisher.js';
import type { FromWorker, ToWorker, WorkerInput } from './remote-session.js';
import { Session } from './session.js';
import { initialState, type SessionState } from './state.js';

const PROGRESS_DELAY_MS = 100;

const post = (message: FromWorker): void => parentPort?.postMessage(message);

function serve({ options, watch }: WorkerInput, publisher: Publisher, exercise: Exercise): void {
  const quitting = new AbortController();
  const session = new Session(options, publisher, exercise, fail);

  function fail(error: unknown): void {
    if (quitting.signal.aborted) return;
    // The reason why the user's own kernel was not used may be easier to fix than a failed set-up.
    const note = publisher.state.setupNote?.concat('\n') ?? '';
    if (error instanceof UserError)
      post({ type: 'refused', message: note + error.message, exitCode: error.exitCode });
    else void session.dispose().finally(() => Promise.reject(error));
  }

  async function open(): Promise<void> {
    const openTarget = await checkTarget(options);
    post({ type: 'accepted' });
    if (isFirstVisit(options)) publisher.set({ welcomeCommand: commandName() });
    const target = await openTarget({
      signal: quitting.signal,
      onProgress: (setup) => publisher.set({ setup }, PROGRESS_DELAY_MS),
      onNote(note) {
        publisher.log({ note });
        publisher.set({ setupNote: note }, PROGRESS_DELAY_MS);
      },
    });
    publisher.set({ setup: undefined, setupNote: undefined });
    if (quitting.signal.aborted) await target.project.dispose();
    else session.start(target, watch);
  }

  const opened = open().catch(fail);

  parentPort?.on('message', (message: ToWorker) => {
    if (message.type !== 'quit') return session.command(message);
    quitting.abort();
    void opened.then(() => session.dispose()).finally(() => process.exit());
  });
}

/** Call this in the session's thread. `own` is the exercise's part of the first state. */
export function serveSession<Own>(
  own: Own,
  exerciseFor: (publisher: Publisher<SessionState & Own>) => Exercise,
): void {
  parentPort?.once('message', (input: WorkerInput) => {
    const state = { ...initialState(input.options.harts), ...own };
    const publisher = new Publisher(state, (update) => post({ type: 'update', ...update }));
    serve(input, publisher, exerciseFor(publisher));
  });
  // The arguments are still being read. Either kernel will need these.
  void import('../../machine/machine.js');
  void import('../../kernel/observe/machine-guest.js');
}
