import { type Guest, GuestError } from '../../guest/index.js';
import type { Program } from '../../guest/program.js';
import { UserError } from '../../host/user-error.js';
import { SIGINT, SIGKILL } from '../abi.js';
import type { ShellState } from './command.js';
import { complete, type Completion } from './completion.js';
import { describePipeline, evaluate, initialState } from './evaluate.js';
import { type HostStreams, paced } from './host-streams.js';
import { Keyboard } from './keyboard.js';
import { parseScript, type Pipeline } from './parse.js';
import { ShellJob } from './shell-job.js';
import { statusOfSignal } from './signals.js';

const STATUS_SYNTAX = 2;

/** Ends a line early, with this status. */
class LineEnd extends Error {
  constructor(readonly status: number) {
    super();
  }
}

/** The pipeline that a line waits for. */
interface Foreground {
  readonly job: ShellJob;
  /** Stops waiting for it. */
  readonly abandon: (end: LineEnd) => void;
  /** Set once it has been told to end. From then on only this decides when the line ends. */
  stopping?: Promise<void>;
}

/** A shell for a person. Nothing in it has a time limit, so the guest must be at the `wall-clock` pace. */
export class InteractiveShell {
  private readonly state: ShellState;
  /** Present while a line runs. */
  private keyboard: Keyboard | undefined;
  private unread = '';
  private foreground: Foreground | undefined;

  /** The streams are called inside the machine's run, and between lines for a background job. */
  constructor(
    private readonly guest: Guest,
    private readonly host: HostStreams,
    commands: ShellState['commands'],
  ) {
    this.state = initialState(commands);
  }

  get workingFolder(): string {
    return this.state.workingFolder;
  }

  /** `$?` */
  get status(): number {
    return this.state.status;
  }

  /** The terminal's width. With one, `ls` prints columns. */
  get columns(): number | undefined {
    return this.state.columns;
  }

  set columns(columns: number | undefined) {
    this.state.columns = columns;
  }

  get isRunning(): boolean {
    return this.keyboard !== undefined;
  }

  /** Returns the line's status. What goes wrong in the line or in the guest is printed, not thrown. */
  async run(line: string, afterPipeline?: (pipeline: Pipeline) => Promise<void>): Promise<number> {
    if (this.isRunning) throw new Error('The shell runs one line at a time');
    const keyboard = (this.keyboard = new Keyboard());
    try {
      await evaluate(this.guest, parseScript(line), this.state, {
        streams: () => ({ stdin: keyboard, ...paced(this.host) }),
        runInForeground: async (program, pipeline) => {
          const status = await this.runInForeground(program, pipeline);
          await afterPipeline?.(pipeline);
          return status;
        },
      });
    } catch (error) {
      if (error instanceof UserError) this.printError(error.message);
      else if (!(error instanceof LineEnd)) throw error;
      // As on a terminal, Ctrl-C also discards what was typed ahead.
      keyboard.takeUnread();
      this.state.status = error instanceof LineEnd ? error.status : STATUS_SYNTAX;
    } finally {
      this.keyboard = undefined;
      this.unread = keyboard.takeUnread();
    }
    return this.status;
  }

  /** Gives text to the standard input of the running line. */
  type(text: string): void {
    this.keyboard?.type(text);
  }

  /** After a line: what was typed meanwhile and not read. A terminal would hand that to the shell. */
  takeUnread(): string {
    const { unread } = this;
    this.unread = '';
    return unread;
  }

  /** Ctrl-D: one end of file for the running line. */
  endInput(): void {
    this.keyboard?.end();
  }

  /** Ctrl-C: ends the running line with SIGINT, or else SIGKILL. A second call does not wait. */
  interrupt(): void {
    const { foreground } = this;
    if (!foreground?.stopping) return void this.stopForeground([SIGINT, SIGKILL]);
    foreground.job.kill();
    foreground.abandon(new LineEnd(statusOfSignal(SIGINT)));
  }

  /** Kills the running line and the background jobs, which closes the devices that they have open. */
  async killAll(): Promise<void> {
    const jobs = [...this.state.jobs.values()];
    await Promise.all([this.stopForeground([SIGKILL]), ...jobs.map((job) => job.stop([SIGKILL]))]);
  }

  /** Completes the word before the cursor. Where the guest cannot say, the line stays as it is. */
  async complete(line: string, cursor: number): Promise<Completion> {
    try {
      return await this.guest.start(complete(line, cursor, this.state)).result;
    } catch (error) {
      if (error instanceof GuestError) return { line, cursor, candidates: [] };
      throw error;
    }
  }

  private printError(message: string): void {
    this.host.stderr(Buffer.from(`${message}\n`));
  }

  private runInForeground(program: Program<number>, pipeline: Pipeline): Promise<number> {
    const job = new ShellJob(this.guest, program, describePipeline(pipeline));
    return new Promise<number>((resolve, reject) => {
      const foreground: Foreground = (this.foreground = { job, abandon: reject });
      job.status.then(
        (status) => foreground.stopping ?? resolve(status),
        (error: unknown) => {
          if (foreground.stopping) return;
          if (!(error instanceof GuestError)) return reject(error);
          this.printError(`sh: ${error.message}`);
          reject(new LineEnd(statusOfSignal(SIGKILL)));
        },
      );
    }).finally(() => (this.foreground = undefined));
  }

  private async stopForeground(signals: readonly [number, ...number[]]): Promise<void> {
    const { foreground } = this;
    if (!foreground) return;
    const { job, abandon } = foreground;
    await (foreground.stopping ??= job.stop(signals).then((isGone) => {
      if (!isGone && this.foreground === foreground) {
        this.printError(
          `sh: ${job.text}: even SIGKILL does not end it, so it stays behind. ` +
            'It is in the kernel, in a loop or an uninterruptible sleep; see ps.',
        );
      }
      abandon(new LineEnd(statusOfSignal(signals[0])));
    }));
  }
}
