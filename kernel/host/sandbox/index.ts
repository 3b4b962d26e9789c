/**
 * Runs other people's code under bubblewrap: with no network, none of our environment, no files
 * but the system's programs and those that it is given, and within limits.
 */
import { spawn, spawnSync, type ChildProcess, type IOType } from 'node:child_process';
import { once } from 'node:events';
import { findProgram } from '../required-tools.js';
import { killGroup, type ToolResult } from '../run-tool.js';
import { UserError } from '../user-error.js';
import {
  DEFAULT_LIMITS,
  exceededLimit,
  LimitError,
  ulimitCommands,
  type SandboxLimits,
} from './limits.js';
import { viewArguments, type SandboxView } from './view.js';

const MEASURE_MILLISECONDS = 100;
/** How many characters of each stream are kept. The first errors matter most, so the end is dropped. */
const KEPT_OUTPUT = 1 << 20;
export const SYSTEM_PATH = '/usr/local/bin:/usr/bin:/bin';
const ISOLATION = ['--unshare-all', '--die-with-parent', '--as-pid-1', '--cap-drop', 'ALL'];

export interface SandboxOptions extends SandboxView {
  /** Default: `/`. */
  readonly cwd?: string;
  /** The whole environment, but for a default `PATH`. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Laid over `DEFAULT_LIMITS`. */
  readonly limits?: Partial<SandboxLimits>;
  /** Kills everything in the sandbox. */
  readonly signal?: AbortSignal;
}

export interface Sandboxed {
  /** Use this only for its streams. To end the command, abort the signal. */
  readonly child: ChildProcess;
  /**
   * The exit status, 128 + N after signal N, once no process is left in the sandbox. Rejects with a
   * `LimitError`, or with the signal's reason.
   */
  readonly ended: Promise<number | null>;
}

const helpTexts = new Map<string, string>();

/** Ubuntu 22.04's bubblewrap lacks two of the options that are used. */
function hasOption(bwrap: string, option: string): boolean {
  const help = helpTexts.get(bwrap) ?? `${spawnSync(bwrap, ['--help']).stdout}`;
  helpTexts.set(bwrap, help);
  return help.includes(`${option} `);
}

/** Starts a command, which no shell reads. `stdio` lists at least the three standard streams. */
export function startSandboxed(
  command: readonly string[],
  stdio: readonly (IOType | 'ipc')[],
  options: SandboxOptions = {},
): Sandboxed {
  const { cwd = '/', env, writable = [], signal } = options;
  signal?.throwIfAborted();
  const limits = { ...DEFAULT_LIMITS, ...options.limits };
  const bwrap = findProgram('bwrap');
  if (!bwrap) throw new UserError('bubblewrap is not installed');
  const args = [
    ...ISOLATION,
    ...(hasOption(bwrap, '--disable-userns') ? ['--unshare-user', '--disable-userns'] : []),
    ...viewArguments(options, hasOption(bwrap, '--size')),
    ...['--hostname', 'sandbox', '--chdir', cwd, '--info-fd', `${stdio.length}`],
    // The shell stays as process 1, whose end the kernel reports only after that of all others.
    ...['/bin/sh', '-c', `${ulimitCommands(limits)}; "$@"; exit $?`, 'sh', ...command],
  ];
  // `detached` gives it a session of its own, which has no terminal.
  const child = spawn(bwrap, args, {
    env: { PATH: SYSTEM_PATH, ...env },
    stdio: [...stdio, 'pipe'],
    detached: true,
  });

  let info = '';
  child.stdio[stdio.length]?.on('data', (text) => (info += text)).on('error', () => {});
  const firstPid = (): number => Number(/"child-pid": (\d+)/.exec(info)?.[1]);

  let exceeded: keyof SandboxLimits | undefined;
  const kill = (): void => {
    const isRunning = child.exitCode === null && child.signalCode === null;
    if (isRunning) killGroup(child);
  };
  const deadline = performance.now() + limits.seconds * 1000;
  const meter = setInterval(() => {
    const isLate = performance.now() > deadline;
    exceeded ??= isLate ? 'seconds' : exceededLimit(limits, writable, firstPid());
    if (exceeded) kill();
  }, MEASURE_MILLISECONDS);
  signal?.addEventListener('abort', kill);

  const wait = async (): Promise<number | null> => {
    try {
      await once(child, 'close');
      signal?.throwIfAborted();
      exceeded ??= exceededLimit(limits, writable);
      if (exceeded) throw new LimitError(exceeded, limits);
      return child.exitCode;
    } finally {
      clearInterval(meter);
      signal?.removeEventListener('abort', kill);
    }
  };
  return { child, ended: wait() };
}

/** Runs a command to its end, with no input. Rejects as `Sandboxed.ended` does. */
export async function runSandboxed(
  command: readonly string[],
  options?: SandboxOptions,
): Promise<ToolResult> {
  const { child, ended } = startSandboxed(command, ['ignore', 'pipe', 'pipe'], options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text: string) => {
      output[name] += text.slice(0, KEPT_OUTPUT - output[name].length);
    });
  }
  return { status: await ended, ...output };
}
