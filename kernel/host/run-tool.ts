/** Runs programs on the host, so that none of them outlives this process. */
import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { createInterface } from 'node:readline';
import { attempt } from './files.js';
import { UserError } from './user-error.js';

/** How many characters of each stream are kept. Beyond that, the start is dropped. */
const KEPT_OUTPUT = 8 << 20;
const SHOWN_LINES = 15;

export interface ToolOptions {
  readonly cwd?: string;
  /** Variables to lay over `process.env`; `undefined` removes one. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Kills the tool and all that it started. The call then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with each line of stdout as it arrives. */
  readonly onLine?: (line: string) => void;
}

export interface ToolResult {
  /** The exit status, or `null` when a signal ended the tool. */
  readonly status: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/**
 * A tool in its own process group gets no Ctrl-C, and no handler of ours runs on SIGKILL or when a
 * worker is terminated. So a watcher in the group waits on a pipe from us, and kills the group when
 * that closes because we are gone.
 */
const GUARD = `
command -v "$1" >/dev/null || { echo >&3; exit 127; }
{ read -r _ <&3; kill -KILL 0; } >/dev/null 2>&1 &
exec "$@" 3<&-`;

/** The child must have been started `detached`. Its group may have ended already. */
export function killGroup({ pid }: ChildProcess): void {
  if (pid) attempt(() => process.kill(-pid, 'SIGKILL'));
}

/**
 * A detached tool has a session of its own, and Linux shares the CPUs evenly between sessions whatever
 * their processes' priority. So a low priority is passed on to the session, where Linux allows that.
 */
function passOnPriority({ pid }: ChildProcess): void {
  const nice = getPriority();
  if (pid && nice > 0) attempt(() => writeFileSync(`/proc/${pid}/autogroup`, `${nice}`));
}

/**
 * Runs a program to its end, with no input. Arguments are never read by a shell. A failing status is
 * a result; a program that is not installed is a `UserError`. Nothing that it started outlives the call.
 */
export async function runTool(
  command: string,
  args: readonly string[],
  { cwd, env, signal, onLine }: ToolOptions = {},
): Promise<ToolResult> {
  signal?.throwIfAborted();
  const child = spawn('/bin/sh', ['-c', GUARD, 'sh', command, ...args], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    detached: true,
  });
  passOnPriority(child);
  let missing = false;
  child.stdio[3]?.on('data', () => (missing = true)).on('error', () => {});

  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text: string) => {
      output[name] += text;
      if (output[name].length > 2 * KEPT_OUTPUT) output[name] = output[name].slice(-KEPT_OUTPUT);
    });
  }
  if (onLine && child.stdout) createInterface({ input: child.stdout }).on('line', onLine);

  const kill = (): void => killGroup(child);
  signal?.addEventListener('abort', kill);
  try {
    await once(child.on('exit', kill), 'close');
    signal?.throwIfAborted();
    if (missing) throw new UserError(`Cannot run ${command}: it is not installed, or not on PATH.`);
    return { status: child.exitCode, ...output };
  } finally {
    signal?.removeEventListener('abort', kill);
  }
}

/** A tool failed. The message ends with the last lines of its output. */
export class ToolFailure extends UserError {
  constructor(
    summary: string,
    readonly output: string,
  ) {
    const lines = output.split('\n').filter((line) => line.trim());
    const shown = lines.slice(-SHOWN_LINES).map((line) => `  ${line.replace(/\p{Cc}/gu, ' ')}`);
    super([summary, ...shown].join('\n'));
  }
}

/** Returns a tool's stdout, or throws a `ToolFailure`. The tool speaks English, so it can be parsed. */
export async function runOrThrow(
  command: string,
  args: readonly string[],
  options: ToolOptions & { readonly failure: string },
): Promise<string> {
  const env = { ...options.env, LC_ALL: 'C' };
  const { status, stdout, stderr } = await runTool(command, args, { ...options, env });
  if (status !== 0) throw new ToolFailure(options.failure, stderr || stdout);
  return stdout;
}

/** A value for `ToolOptions.env` that removes the inherited variables with such a name. */
export function withoutVariables(pattern: RegExp): Record<string, undefined> {
  const names = Object.keys(process.env).filter((name) => pattern.test(name));
  return Object.fromEntries(names.map((name) => [name, undefined]));
}

/** The text as one word of a POSIX shell command. */
export function shellQuote(text: string): string {
  return /^[\p{L}\p{N}_./+:,@-]+$/u.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
