/** The author's shell commands as one client. Every command is its descendant, and so is scheduled too. */
import type { Program } from '../../../kernel/guest/program.js';
import { STDIN } from '../../../kernel/user/abi.js';
import type { ShellState } from '../../../kernel/user/shell/command.js';
import { initialState } from '../../../kernel/user/shell/evaluate.js';
import { limited } from '../../../kernel/user/shell/host-streams.js';
import type { Pipeline, Script } from '../../../kernel/user/shell/parse.js';
import { runPipeline } from '../../../kernel/user/shell/pipeline.js';
import { attempt, fork, wait } from '../../../kernel/user/system-calls.js';

/** The shell's own jobs are started by the host, so here `%1` becomes the id of a child. */
function withProcessIds(pipeline: Pipeline, jobs: readonly number[]): Pipeline {
  const idOf = (word: string): string =>
    word.replace(/^%(\d+)$/, (job, number) => String(jobs[Number(number) - 1] ?? job));
  const commands = pipeline.commands.map(({ words, redirections }) => ({
    words: ['kill', 'wait'].includes(words[0] ?? '') ? words.map(idOf) : words,
    redirections,
  }));
  return { ...pipeline, commands };
}

function* waitForAll(pids: readonly number[]): Program<void> {
  for (const pid of pids) yield* attempt(wait(pid));
}

/** Runs a script to its end, and that of its background jobs. `onEnd` gets its status and its last error message. */
export function* runAsClient(
  script: Script,
  commands: ShellState['commands'],
  onEnd: (status: number, lastError: string) => void,
): Program<void> {
  const state = initialState(commands);
  const jobs: number[] = [];
  let lastError = '';
  const stderr = (bytes: Uint8Array): void =>
    void (lastError = Buffer.from(bytes).toString().trim().split('\n').at(-1) || lastError);
  const streams = { stdin: STDIN, ...limited({ stdout() {}, stderr }) };
  for (const written of script) {
    if (written.after === (state.status === 0 ? '||' : '&&')) continue;
    const pipeline = withProcessIds(written, jobs);
    const [name, ...operands] = pipeline.commands[0]!.words;
    if (pipeline.inBackground) {
      jobs.push(yield* fork(runPipeline(pipeline, streams, { ...state })));
      state.status = 0;
    } else if (name === 'wait') {
      yield* waitForAll(jobs.filter((pid) => operands.length === 0 || operands.includes(`${pid}`)));
      state.status = 0;
    } else {
      state.status = (yield* wait(yield* fork(runPipeline(pipeline, streams, state)))).status;
    }
  }
  onEnd(state.status, lastError);
  yield* waitForAll(jobs);
}
