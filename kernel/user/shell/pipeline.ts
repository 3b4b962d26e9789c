/** The guest program that carries out one pipeline. */
import type { Nanoseconds } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { O_CLOEXEC, SIGINT } from '../abi.js';
import { chdir, rmdir } from '../files.js';
import {
  attempt,
  close,
  fork,
  getpid,
  ignoreSignal,
  mkdir,
  nameProcess,
  pipe,
} from '../system-calls.js';
import {
  COMMAND_TIMEOUT,
  CommandError,
  PROGRAM_TIMEOUT,
  reporting,
  type ShellState,
} from './command.js';
import { glob } from './glob.js';
import { invoke } from './invoke.js';
import type { Pipeline, Redirection, SimpleCommand } from './parse.js';
import { runProgram } from './run-program.js';
import { awaitChild } from './signals.js';
import { redirect, type Streams } from './streams.js';
import { LAST_STATUS, textOf, type Word } from './tokens.js';

/** Linux's `MAX_ARG_STRLEN`, and well within what one system call can carry. */
const MAX_ARGV_BYTES = 128 * 1024;
const STATUS_TOO_LONG = 126;

export function timeoutOf({ commands }: Pipeline, shell: ShellState): Nanoseconds {
  const timeouts = commands.map(({ words: [name = ''] }) => {
    const command = shell.commands.get(name);
    return command ? (command.timeout ?? COMMAND_TIMEOUT) : PROGRAM_TIMEOUT;
  });
  return Math.max(...timeouts);
}

function* runCommand(command: SimpleCommand, given: Streams, shell: ShellState): Program<number> {
  const withStatus = (word: Word): Word => word.replaceAll(LAST_STATUS, String(shell.status));
  let words: string[] = [];
  for (const word of command.words) words = words.concat(yield* glob(withStatus(word)));
  const redirections: Redirection[] = [];
  for (const redirection of command.redirections) {
    // As in bash, a pattern may name the file if it matches only one.
    const word = withStatus(redirection.target);
    const [target = '', ...others] = yield* glob(word);
    redirections.push({ ...redirection, target: others.length === 0 ? target : textOf(word) });
  }
  const texts = [...words, ...redirections.map(({ target }) => target)];
  // Each has a closing NUL and a pointer.
  if (texts.reduce((sum, text) => sum + Buffer.byteLength(text) + 9, 0) > MAX_ARGV_BYTES) {
    throw new CommandError('Argument list too long', STATUS_TOO_LONG);
  }
  const streams = yield* redirect(given, redirections);
  const [name] = words;
  if (!streams || name === undefined) return streams ? 0 : 1;
  const own = shell.commands.get(name);
  if (own) yield* nameProcess(name);
  const program = own ? invoke(own, words, streams, shell) : runProgram(words, streams);
  return yield* reporting({ name, stderr: streams.stderr }, program);
}

/** Each command is a child, so a write to a pipe that has lost its reader ends only that command. */
function* runPiped(
  commands: readonly SimpleCommand[],
  streams: Streams,
  shell: ShellState,
): Program<number> {
  const children: number[] = [];
  let before: number | undefined;
  for (const command of commands) {
    const next = command === commands.at(-1) ? undefined : yield* pipe(O_CLOEXEC);
    const own = {
      stdin: before ?? streams.stdin,
      stdout: next?.writeEnd ?? streams.stdout,
      stderr: streams.stderr,
    };
    function* child(): Program<number> {
      if (next) yield* close(next.readEnd);
      return yield* reporting({ name: 'sh', ...own }, runCommand(command, own, { ...shell }));
    }
    children.push(yield* fork(child()));
    if (before !== undefined) yield* close(before);
    if (next) yield* close(next.writeEnd);
    before = next?.readEnd;
  }
  yield* ignoreSignal(SIGINT);
  let status = 0;
  for (const pid of children) status = yield* awaitChild(pid, streams.stderr);
  return status;
}

/**
 * The folder may have gone, with its module or by a restore of the guest. Until it is back, commands
 * run in a removed folder, as they would on Linux, so that no relative path means another file.
 */
function* enter(folder: string): Program<void> {
  if (folder === '/' || !(yield* attempt(chdir(folder)))) return;
  const standIn = `/dev/.removed-${yield* getpid()}`;
  yield* mkdir(standIn);
  yield* chdir(standIn);
  yield* rmdir(standIn);
}

export function runPipeline(
  { commands }: Pipeline,
  streams: Streams,
  shell: ShellState,
): Program<number> {
  function* run(): Program<number> {
    yield* nameProcess('sh');
    yield* enter(shell.workingFolder);
    if (commands.length > 1) return yield* runPiped(commands, streams, shell);
    return yield* runCommand(commands[0]!, streams, shell);
  }
  return reporting({ name: 'sh', stderr: streams.stderr }, run());
}
