import path from 'node:path/posix';
import { UserError } from '../../../kernel/host/user-error.js';
import type { ShellState } from '../../../kernel/user/shell/command.js';
import { InteractiveShell } from '../../../kernel/user/shell/interactive-shell.js';
import { parseScript, type Pipeline } from '../../../kernel/user/shell/parse.js';
import { textOf as textOfWord } from '../../../kernel/user/shell/tokens.js';
import { ControlFilter, RESET } from '../../text/control-filter.js';
import { foreignName } from '../../text/foreign-text.js';
import { applyEdit, EMPTY_LINE, type EditedLine, textOf } from '../../text/line-editor.js';
import { type Line, toAnsi } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import type { LiveGuest } from '../live-guest.js';
import { History } from './history.js';
import { CLEAR, type ShellKey } from './state.js';

/** Output is gathered for this long, so that a flood of it does not cost a frame for each write. */
const OUTPUT_DELAY_MS = 40;
const MAX_CANDIDATES = 200;

/** The names of the commands that a line runs, directly or through a guest program such as `busybox` or `sh -c`. */
function commandsIn(line: string | Pipeline, known: ShellState['commands']): string[] {
  try {
    const pipelines = typeof line === 'string' ? parseScript(line) : [line];
    return pipelines
      .flatMap(({ commands }) => commands)
      .flatMap(({ words }) => {
        const [file = '', ...args] = words.map(textOfWord);
        const name = path.basename(file);
        return known.has(name) ? [name] : args.flatMap((arg) => commandsIn(arg, known));
      });
  } catch (error) {
    // The shell runs no part of a line with a syntax error.
    if (error instanceof UserError) return [];
    throw error;
  }
}

interface ShellEvents {
  /** Calls `start` once the guest is ready for the line. */
  startLine(runsRmmod: boolean, start: () => void): Promise<void>;
  afterLine(): Promise<void>;
}

/**
 * The Shell view's terminal: its prompt, history and completion. It runs in the guest's thread, so
 * that the keys of a paste are handled in order, each after the previous one has had its effect.
 */
export class ShellSession {
  /** This is true from a line's Enter until its prompt is back. */
  isRunningLine = false;
  readonly shell: InteractiveShell;
  private readonly history = new History();
  private filter = new ControlFilter(true);
  private line = EMPTY_LINE;
  private exits = 0;
  /** Whole lines that were typed ahead. */
  private readonly typedAhead: string[] = [];
  private atRowStart = true;
  private keys: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly live: LiveGuest,
    private readonly commands: ShellState['commands'],
    private readonly events: ShellEvents,
  ) {
    const output = (bytes: Uint8Array): void => this.print(this.filter.push(bytes));
    this.shell = new InteractiveShell(live.guest, { stdout: output, stderr: output }, commands);
    this.printLines([
      [paint.dim('Commands run in the guest, as root: help lists them. Also clear and exit.')],
    ]);
    this.publish();
  }

  /** Settles once the key has had its effect, which for Enter is to start the line. */
  press(key: ShellKey): Promise<unknown> {
    return (this.keys = this.keys.then(() => this.handle(key)).then(() => this.publish()));
  }

  /** Prints lines of the dashboard's own, from the start of a row. */
  printLines(lines: readonly Line[]): void {
    this.endRow();
    this.print(lines.map((line) => `${toAnsi(line, true)}\n`).join(''));
  }

  /** Ends the running line and the background jobs, which may have the device open. */
  async killForReload(): Promise<void> {
    if (this.shell.isRunning) {
      this.typedAhead.length = 0;
      this.printLines([[paint.cyan('── ended for a reload')]]);
    }
    await this.live.jobs.fastForward(this.shell.killAll());
  }

  private get prompt(): string {
    return this.isRunningLine ? '' : `${foreignName(this.shell.workingFolder)} # `;
  }

  private publish(): void {
    this.live.publisher.set({ shell: { prompt: this.prompt, line: this.line, exits: this.exits } });
  }

  private print(text: string): void {
    if (text === '') return;
    this.atRowStart = text.endsWith('\n') || text === CLEAR;
    this.live.publisher.print('shellText', text, OUTPUT_DELAY_MS);
  }

  private endRow(): void {
    this.filter = new ControlFilter(true);
    const isAtStart = this.atRowStart;
    this.print(isAtStart ? RESET : `${RESET}\n`);
    this.atRowStart = true;
  }

  /** Leaves the line in the scrollback, as it stood. */
  private echo(text: string): void {
    if (this.isRunningLine) this.print(`${text}\n`);
    else this.printLines([[paint.key(this.prompt), text]]);
  }

  private takeLine(): string {
    const text = textOf(this.line);
    this.line = EMPTY_LINE;
    return text;
  }

  private async handle(key: ShellKey): Promise<void> {
    const text = textOf(this.line);
    switch (key) {
      case 'enter':
        return this.enter(this.takeLine());
      case 'complete':
        return this.isRunningLine ? undefined : this.complete(this.line);
      case 'older':
      case 'newer':
        this.line = { before: this.history.move(key === 'older' ? 1 : -1, text), after: '' };
        return;
      case 'interrupt':
        this.echo(`${this.takeLine()}^C`);
        this.history.add('');
        this.typedAhead.length = 0;
        return this.live.enqueue(() => this.shell.interrupt());
      case 'end-of-file':
        if (text !== '') return this.handle({ erase: 'right' });
        return this.isRunningLine ? this.shell.endInput() : void this.exits++;
      case 'clear':
        return this.print(CLEAR);
      default:
        this.line = applyEdit(this.line, key);
    }
  }

  private async complete({ before, after }: EditedLine): Promise<void> {
    await this.live.enqueue(() => {});
    const pending = this.shell.complete(before + after, before.length);
    const timedOut = this.live.jobs.fastForward(pending).then(() => undefined);
    const completion = await Promise.race([pending, timedOut]);
    if (!completion) return;
    const { line, cursor, candidates } = completion;
    const start = applyEdit(EMPTY_LINE, { insert: line.slice(0, cursor) }).before;
    this.line = { before: start, after: line.slice(cursor) };
    if (candidates.length < 2) return;
    const rest = candidates.length - MAX_CANDIDATES;
    this.echo(before + after);
    const names = candidates.slice(0, MAX_CANDIDATES).map(foreignName).join('  ');
    this.printLines([[names, paint.dim(rest > 0 ? `  and ${rest} more` : '')]]);
  }

  private async enter(text: string): Promise<void> {
    if (this.shell.isRunning && this.typedAhead.length === 0) {
      this.echo(text);
      return this.shell.type(`${text}\n`);
    }
    this.typedAhead.push(text);
    if (!this.isRunningLine) await this.startNext();
  }

  /** Settles once a line is running, so that the keys after its Enter are its input. */
  private async startNext(): Promise<void> {
    const text = this.typedAhead.shift();
    if (text === undefined) return;
    this.echo(text);
    this.history.add(text);
    if (text.trim() === 'clear') this.print(CLEAR);
    else if (text.trim() === 'exit') this.exits++;
    else if (text.trim() !== '') {
      this.isRunningLine = true;
      this.publish();
      const runsRmmod = commandsIn(text, this.commands).includes('rmmod');
      return this.events.startLine(runsRmmod, () => void this.run(text));
    }
    return this.startNext();
  }

  private async run(text: string): Promise<void> {
    await this.shell.run(text, async (pipeline) => {
      const name = commandsIn(pipeline, this.commands).find(
        (each) => each === 'rmmod' || each === 'insmod',
      );
      if (name) await this.live.pollModule(name);
    });
    // As on a terminal, what the command did not read is for the shell.
    this.typedAhead.unshift(...this.shell.takeUnread().split('\n').slice(0, -1));
    this.endRow();
    await this.events.afterLine();
    this.isRunningLine = false;
    this.live.applySettings();
    await this.startNext();
    this.publish();
  }
}
