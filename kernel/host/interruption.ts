import { constants } from 'node:os';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;

/** `watchInterruptions` aborts with this reason, which ends a command without a message. */
export class Interruption extends Error {
  constructor(readonly exitCode: number) {
    super('Interrupted');
  }

  static bySignal(name: NodeJS.Signals): Interruption {
    return new Interruption(128 + constants.signals[name]);
  }
}

/** The first signal aborts the controller, so that a command can clean up. A second ends it at once. */
export function watchInterruptions(): AbortController {
  const controller = new AbortController();
  for (const name of ENDING_SIGNALS) {
    process.on(name, () => {
      const interruption = Interruption.bySignal(name);
      // A closing terminal sends SIGHUP more than once.
      if (controller.signal.aborted && name !== 'SIGHUP') process.exit(interruption.exitCode);
      controller.abort(interruption);
    });
  }
  return controller;
}

/** Rejects with the signal's reason once it is aborted. */
export function whenAborted(signal: AbortSignal): Promise<never> {
  return new Promise((_, reject) => {
    signal.throwIfAborted();
    signal.addEventListener('abort', () => reject(signal.reason));
  });
}
