import { type Guest, GuestError } from '../../guest/index.js';
import { overdueAfter } from '../../guest/waits.js';
import { SIGKILL, STDIN } from '../abi.js';
import type { ShellState } from './command.js';
import { type HostStreams, limited } from './host-streams.js';
import type { Pipeline, Script } from './parse.js';
import { runPipeline, timeoutOf } from './pipeline.js';
import { ShellJob } from './shell-job.js';
import { statusOfSignal } from './signals.js';
import type { Streams } from './streams.js';
import { LAST_STATUS, textOf } from './tokens.js';

/** The part of running a script that differs between an interactive shell and a batch one. */
interface Runner {
  /** Asked once for each pipeline. */
  streams(): Streams;
  /** Runs a pipeline's program to its end, and gives its status. */
  runInForeground(program: ReturnType<typeof runPipeline>, pipeline: Pipeline): Promise<number>;
}

export const describePipeline = ({ commands }: Pipeline): string =>
  commands.map(({ words }) => textOf(words.join(' ')).replaceAll(LAST_STATUS, '$?')).join(' | ');

export const initialState = (commands: ShellState['commands']): ShellState => ({
  commands,
  workingFolder: '/',
  previousFolder: '/',
  status: 0,
  jobs: new Map(),
});

function startJob(guest: Guest, pipeline: Pipeline, streams: Streams, state: ShellState): void {
  // A process starts with /dev/null as its standard input.
  const program = runPipeline(
    pipeline,
    { ...streams, stdin: STDIN },
    { ...state, jobs: new Map() },
  );
  const job = new ShellJob(guest, program, describePipeline(pipeline));
  const number = Math.max(0, ...state.jobs.keys()) + 1;
  state.jobs.set(number, job);
  const forget = (): void => {
    if (state.jobs.get(number) === job) state.jobs.delete(number);
  };
  job.status.then(forget, forget);
}

/** Runs the pipelines in order, and leaves the last status in the state. */
export async function evaluate(
  guest: Guest,
  script: Script,
  state: ShellState,
  runner: Runner,
): Promise<void> {
  for (const pipeline of script) {
    if (pipeline.after === (state.status === 0 ? '||' : '&&')) continue;
    const streams = runner.streams();
    if (pipeline.inBackground) startJob(guest, pipeline, streams, state);
    state.status = pipeline.inBackground
      ? 0
      : await runner.runInForeground(runPipeline(pipeline, streams, state), pipeline);
  }
}

interface ShellOptions extends HostStreams, Pick<ShellState, 'commands'> {
  /** Told when the kernel kills a command, as an oops does. The script goes on. */
  onKilled(error: GuestError): void;
  /** Awaited after each pipeline that ran in the foreground. */
  afterPipeline?(pipeline: Pipeline): Promise<void>;
}

/**
 * Returns the status of the last command that ran. Rejects with a `GuestError` if a command hangs or
 * waits for too long, or the kernel stops. Whatever still runs in the background at the end is killed.
 */
export async function runScript(
  guest: Guest,
  script: Script,
  { onKilled, afterPipeline, commands, ...host }: ShellOptions,
): Promise<number> {
  const state = initialState(commands);
  try {
    await evaluate(guest, script, state, {
      streams: () => ({ stdin: STDIN, ...limited(host) }),
      async runInForeground(program, pipeline) {
        const options = { timeout: overdueAfter(guest, timeoutOf(pipeline, state)), mayWait: true };
        const status = await guest.run(program, options).catch((error: unknown) => {
          if (!(error instanceof GuestError) || error.reason !== 'killed') throw error;
          onKilled(error);
          return statusOfSignal(SIGKILL);
        });
        await afterPipeline?.(pipeline);
        return status;
      },
    });
  } finally {
    for (const job of state.jobs.values()) job.kill();
  }
  return state.status;
}
