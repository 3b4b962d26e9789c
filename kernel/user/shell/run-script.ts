import { type Guest, GuestError } from '../../guest/index.js';
import { SIGKILL, STDIN } from '../abi.js';
import type { ShellState } from './command.js';
import { evaluate, initialState } from './evaluate.js';
import { type HostStreams, limited } from './host-streams.js';
import type { Script } from './parse.js';
import { timeoutOf } from './pipeline.js';
import { statusOfSignal } from './signals.js';

interface ShellOptions extends HostStreams, Pick<ShellState, 'commands'> {
  /** Told when the kernel kills a command, as an oops does. The script goes on. */
  onKilled(error: GuestError): void;
}

/**
 * Returns the status of the last command that ran. Rejects with a `GuestError` if a command hangs or
 * the kernel stops. Whatever still runs in the background at the end is killed.
 */
export async function runScript(
  guest: Guest,
  script: Script,
  { onKilled, commands, ...host }: ShellOptions,
): Promise<number> {
  const state = initialState(commands);
  try {
    await evaluate(guest, script, state, {
      streams: () => ({ stdin: STDIN, ...limited(host) }),
      runInForeground: (program, pipeline) =>
        guest.run(program, { timeout: timeoutOf(pipeline, state) }).catch((error: unknown) => {
          if (!(error instanceof GuestError) || error.reason !== 'killed') throw error;
          onKilled(error);
          return statusOfSignal(SIGKILL);
        }),
    });
  } finally {
    for (const job of state.jobs.values()) job.kill();
  }
  return state.status;
}
