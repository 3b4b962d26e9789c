import { spawn, type ChildProcess } from 'node:child_process';
import { createInterface } from 'node:readline';
import { UserError } from './user-error.js';

const SHOWN_LINES = 15;

/** A step of the set-up whose tool failed. Its message ends with the tool's last words. */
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

/** Runs a tool that must succeed and returns its stdout. Its messages are in English, to be matched. */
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

/** Of each stream, the characters kept. More than this, and the start is dropped. */
const KEPT_OUTPUT = 8 << 20;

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
 * A process group of its own hears no Ctrl-C, and no handler of ours runs on SIGKILL or when a
 * worker is terminated. So a watcher in the group waits on a pipe from us, and kills the group when
 * that closes because we are gone.
 */
const GUARD = `
command -v "$1" >/dev/null || { echo >&3; exit 127; }
{ read -r _ <&3; kill -KILL 0; } >/dev/null 2>&1 &
exec "$@" 3<&-`;

/** For a child that was started `detached`. */
export function killGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // The group has already ended.
  }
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
  const lifeline = child.stdio[3];
  let missing = false;
  lifeline?.on('data', () => (missing = true)).on('error', () => {});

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
    const status = await new Promise<number | null>((resolve, reject) => {
      child.on('error', reject).on('exit', kill).on('close', resolve);
    });
    signal?.throwIfAborted();
    if (missing) throw new UserError(`Cannot run ${command}: it is not installed, or not on PATH.`);
    return { status, ...output };
  } finally {
    signal?.removeEventListener('abort', kill);
  }
}

/** The text as one word of a POSIX shell command. */
export function shellQuote(text: string): string {
  return /^[\p{L}\p{N}_./+:,@-]+$/u.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
