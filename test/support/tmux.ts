import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';

const POLL_MS = 40;
const WAIT_LIMIT_MS = 90_000;

export interface TmuxOptions {
  readonly width?: number;
  readonly height?: number;
  readonly env?: NodeJS.ProcessEnv;
  /** Text after which the screen changes no more, so that waiting is in vain. */
  readonly finalText?: string;
}

/** A real terminal, on a tmux server of its own, that runs one command. */
export class Tmux {
  readonly #folder = mkdtempSync(path.join(tmpdir(), 'kfetch-tmux-'));
  readonly #env: NodeJS.ProcessEnv;
  readonly #finalText: string | undefined;

  constructor(
    command: readonly string[],
    { width = 80, height = 24, env, finalText }: TmuxOptions = {},
  ) {
    this.#finalText = finalText;
    this.#env = { ...process.env, NO_COLOR: '', TMUX: undefined, ...env };
    this.#run('new-session', '-d', '-x', `${width}`, '-y', `${height}`, '--', ...command);
  }

  /** What the terminal shows, with or without its colours. */
  screen({ colours = false } = {}): string {
    return this.#run('capture-pane', '-p', ...(colours ? ['-e', '-N'] : []));
  }

  /** Gives the screen once it matches. The error shows the screen if it never does. */
  async waitFor(wanted: string | RegExp | ((screen: string) => boolean)): Promise<string> {
    const matches = (screen: string): boolean => {
      if (typeof wanted === 'function') return wanted(screen);
      return typeof wanted === 'string' ? screen.includes(wanted) : wanted.test(screen);
    };
    for (const deadline = Date.now() + WAIT_LIMIT_MS; ; await delay(POLL_MS)) {
      const screen = this.screen();
      if (matches(screen)) return screen;
      const isFinal = this.#finalText !== undefined && screen.includes(this.#finalText);
      if (isFinal || Date.now() > deadline)
        throw new Error(`The screen never showed ${wanted}:\n${screen}`);
    }
  }

  /** Presses keys by their tmux names, such as `Tab` or `C-c`. */
  press(...keys: string[]): void {
    this.#run('send-keys', '--', ...keys);
  }

  type(text: string): void {
    this.#run('send-keys', '-l', '--', text);
  }

  /** Clicks on the first place where the screen shows `text`. */
  click(text: string): void {
    const rows = this.screen().split('\n');
    const row = rows.findIndex((line) => line.includes(text));
    if (row < 0) throw new Error(`The screen does not show ${text}`);
    const report = `\x1b[<0;${rows[row]!.indexOf(text) + 1};${row + 1}`;
    this.type(`${report}M${report}m`);
  }

  resize(width: number, height: number): void {
    this.#run('resize-window', '-x', `${width}`, '-y', `${height}`);
  }

  /** The value of a tmux format variable, such as `alternate_on`. */
  variable(name: string): string {
    return this.#run('display-message', '-p', `#{${name}}`).trim();
  }

  close(): void {
    try {
      this.#run('kill-server');
    } catch {
      // The command has ended, and the server with it.
    }
    rmSync(this.#folder, { recursive: true, force: true });
  }

  #run(...args: string[]): string {
    const socket = path.join(this.#folder, 'socket');
    return execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', socket, ...args], {
      encoding: 'utf8',
      env: this.#env,
      stdio: 'pipe',
    });
  }
}
