import { InteractiveShell } from '../../../kernel/user/shell/index.js';
import { SHELL_COMMANDS } from '../../kfetch/shell-command.js';
import { ControlFilter, RESET } from '../../text/control-filter.js';
import { foreignName } from '../../text/foreign-text.js';
import { applyEdit, EMPTY_LINE, type EditedLine, textOf } from '../../text/line-editor.js';
import { type Line, toAnsi } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import type { LiveGuest } from '../live-guest.js';
import type { Publisher } from '../publisher.js';
import { History } from './history.js';
import { CLEAR, type ShellKey } from './state.js';

/** A flood of output makes no more frames than this allows. */
const OUTPUT_DELAY_MS = 40;
const MOST_CANDIDATES = 200;

export interface ShellEvents {
  /** Settles when the line may run. */
  beforeLine(line: string): Promise<void>;
  afterLine(): Promise<void>;
}

/**
 * The Shell view's terminal: its prompt, history and completion. It is in the guest's thread so that
 * keys which come in one burst, as in a paste, each meet the state that the key before has left.
 */
export class ShellSession {
  private readonly shell: InteractiveShell;
  private readonly history = new History();
  private filter = new ControlFilter(true);
  private line = EMPTY_LINE;
  private exits = 0;
  /** From a line's Enter until its prompt is back. */
  private isRunningLine = false;
  /** Whole lines that were typed ahead. */
  private readonly ahead: string[] = [];
  private atRowStart = true;
  private keys: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly live: LiveGuest,
    private readonly publisher: Publisher,
    private readonly events: ShellEvents,
  ) {
    const output = (bytes: Uint8Array): void => this.print(this.filter.push(bytes));
    this.shell = new InteractiveShell(
      live.guest,
      { stdout: output, stderr: output },
      SHELL_COMMANDS,
    );
    this.say([
      [paint.dim('Commands run in the guest, as root: help lists them. Also clear and exit.')],
    ]);
    this.publish();
  }

  get isBusy(): boolean {
    return this.isRunningLine;
  }

  set columns(columns: number) {
    this.shell.columns = columns;
  }

  /** Settles once the key has had its effect, which for Enter is to start the line. */
  press(key: ShellKey): Promise<unknown> {
    return (this.keys = this.keys.then(() => this.handle(key)).then(() => this.publish()));
  }

  /** Prints lines of the dashboard's own, from the start of a row. */
  say(lines: readonly Line[]): void {
    this.endRow();
    this.print(lines.map((line) => `${toAnsi(line, true)}\n`).join(''));
  }

  /** Ends the running line and the background jobs, which may have the device open. */
  async makeWay(): Promise<void> {
    if (this.shell.isRunning) {
      this.ahead.length = 0;
      this.say([[paint.cyan('── ended for a reload')]]);
    }
    await this.live.jobs.hurry(this.shell.killAll());
  }

  private get prompt(): string {
    return this.isRunningLine ? '' : `${foreignName(this.shell.workingFolder)} # `;
  }

  private publish(): void {
    this.publisher.set({ shell: { prompt: this.prompt, line: this.line, exits: this.exits } });
  }

  private print(text: string): void {
    if (text === '') return;
    this.atRowStart = text.endsWith('\n') || text === CLEAR;
    this.publisher.print('shellText', text, OUTPUT_DELAY_MS);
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
    else this.say([[paint.key(this.prompt), text]]);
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
        this.ahead.length = 0;
        return this.live.inTurn(() => this.shell.interrupt());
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
    await this.live.inTurn(() => {});
    const pending = this.shell.complete(before + after, before.length);
    const hurried = this.live.jobs.hurry(pending).then(() => undefined);
    const completion = await Promise.race([pending, hurried]);
    if (!completion) return;
    const { line, cursor, candidates } = completion;
    const start = applyEdit(EMPTY_LINE, { insert: line.slice(0, cursor) }).before;
    this.line = { before: start, after: line.slice(cursor) };
    if (candidates.length < 2) return;
    const rest = candidates.length - MOST_CANDIDATES;
    this.echo(before + after);
    const names = candidates.slice(0, MOST_CANDIDATES).map(foreignName).join('  ');
    this.say([[names, paint.dim(rest > 0 ? `  and ${rest} more` : '')]]);
  }

  private async enter(text: string): Promise<void> {
    if (this.shell.isRunning && this.ahead.length === 0) {
      this.echo(text);
      return this.shell.type(`${text}\n`);
    }
    this.ahead.push(text);
    if (!this.isRunningLine) await this.startNext();
  }

  /** Settles once a line is running, so that the keys after its Enter are its input. */
  private async startNext(): Promise<void> {
    const text = this.ahead.shift();
    if (text === undefined) return;
    this.echo(text);
    this.history.add(text);
    if (text.trim() === 'clear') this.print(CLEAR);
    else if (text.trim() === 'exit') this.exits++;
    else if (text.trim() !== '') {
      this.isRunningLine = true;
      this.publish();
      await this.events.beforeLine(text);
      return this.live.inTurn(() => void this.run(text));
    }
    return this.startNext();
  }

  private async run(text: string): Promise<void> {
    await this.shell.run(text);
    // As on a terminal, what the command did not read is for the shell.
    this.ahead.unshift(...this.shell.takeUnread().split('\n').slice(0, -1));
    this.endRow();
    await this.events.afterLine();
    this.isRunningLine = false;
    this.live.applySettings();
    await this.startNext();
    this.publish();
  }
}
