import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import xterm from '@xterm/headless';
import { packageRoot } from '../../kernel/host/package-root.js';
import { shellQuote } from '../../kernel/host/run-tool.js';

const [COLUMNS, ROWS] = [80, 24];
const WAIT_LIMIT_MS = 60_000;
const TICKS_PER_SECOND = Number(execFileSync('getconf', ['CLK_TCK']));

export const CLI = path.join(packageRoot, 'dist', 'cli.js');
/** The path of one of the programs in `processes/`, once bundled. */
export const benchProcess = (name: string): string =>
  path.join(import.meta.dirname, 'processes', `${name}.mjs`);

/**
 * A Node program on a pseudo-terminal from util-linux's `script`. Unlike polling tmux, this knows to
 * the millisecond when something was drawn.
 */
export class TimedTerminal {
  readonly startedAt = performance.now();
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #terminal = new xterm.Terminal({ cols: COLUMNS, rows: ROWS, allowProposedApi: true });
  #onDrawn: (time: number) => void = () => {};
  #pid = 0;

  constructor(args: readonly string[], env: NodeJS.ProcessEnv = {}) {
    const program = [process.execPath, ...args].map(shellQuote).join(' ');
    const command = `stty cols ${COLUMNS} rows ${ROWS}; printf '\\033]2;%s\\007' $$; exec ${program}`;
    // Node reads extra certificates before it runs anything, which is the host's cost and not ours.
    this.#child = spawn('script', ['-qfec', command, '/dev/null'], {
      env: {
        ...process.env,
        SHELL: '/bin/sh',
        TERM: 'xterm-256color',
        CI: undefined,
        NODE_EXTRA_CA_CERTS: undefined,
        ...env,
      },
    });
    this.#terminal.onTitleChange((title) => (this.#pid ||= Number(title)));
    this.#child.stdout.on('data', (bytes: Buffer) => {
      const time = performance.now();
      this.#terminal.write(bytes, () => this.#onDrawn(time));
    });
  }

  get screen(): string {
    const { active } = this.#terminal.buffer;
    return Array.from({ length: ROWS }, (_, row) =>
      active.getLine(active.baseY + row)?.translateToString(true),
    ).join('\n');
  }

  /** Gives the `performance.now()` of the output that made the screen match. */
  waitFor(matches: RegExp | ((screen: string) => boolean)): Promise<number> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`The screen never showed ${matches}:\n${this.screen}`)),
        WAIT_LIMIT_MS,
      );
      this.#onDrawn = (time) => {
        if (!(matches instanceof RegExp ? matches.test(this.screen) : matches(this.screen))) return;
        this.#onDrawn = () => {};
        clearTimeout(timer);
        resolve(time);
      };
      this.#onDrawn(performance.now());
    });
  }

  /** The milliseconds from an action to the screen that it leads to. */
  async time(action: () => void, matches: RegExp | ((screen: string) => boolean)): Promise<number> {
    const start = performance.now();
    action();
    return (await this.waitFor(matches)) - start;
  }

  type(keys: string): void {
    this.#child.stdin.write(keys);
  }

  /** Of all its threads. */
  get cpuSeconds(): number {
    const [user, system] = readFileSync(`/proc/${this.#pid}/stat`, 'utf8')
      .replace(/.*\) /, '')
      .split(' ')
      .slice(11, 13);
    return (Number(user) + Number(system)) / TICKS_PER_SECOND;
  }

  get residentMegabytes(): number {
    return (
      Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${this.#pid}/status`, 'utf8'))![1]) / 1024
    );
  }

  async close(): Promise<void> {
    if (this.#child.exitCode !== null) return;
    this.#child.stdin.on('error', () => {}).write('q');
    await once(this.#child, 'exit');
  }
}

/** Closes the terminal whatever happens. */
export async function inTerminal<Result>(
  args: readonly string[],
  use: (terminal: TimedTerminal) => Promise<Result>,
  env?: NodeJS.ProcessEnv,
): Promise<Result> {
  const terminal = new TimedTerminal(args, env);
  try {
    return await use(terminal);
  } finally {
    await terminal.close();
  }
}

/** The milliseconds from starting a program to a screen. */
export const timeToScreen = (
  args: readonly string[],
  matches: RegExp,
  env?: NodeJS.ProcessEnv,
): Promise<number> =>
  inTerminal(args, async (terminal) => (await terminal.waitFor(matches)) - terminal.startedAt, env);
