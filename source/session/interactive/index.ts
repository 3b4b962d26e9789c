import type { Program } from '../../../kernel/guest/program.js';
import { type ChangeResult, toggleBinding } from '../../../kernel/user/inventory/binding.js';
import { type InventoryEntry, isReadable, realPath } from '../../../kernel/user/inventory/entry.js';
import { scanCleanGuest } from '../../../kernel/user/inventory/index.js';
import type { ShellState } from '../../../kernel/user/shell/command.js';
import type { Target } from '../../target/index.js';
import { faultLines } from '../../text/fault-lines.js';
import type { Line } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import type { LiveGuest } from '../live-guest.js';
import type { DriverFailure } from '../state.js';
import { ConsoleSession } from './console-session.js';
import { Explorer } from './explorer.js';
import { makeNode, writeLine } from './file-changes.js';
import { ShellSession } from './shell-session.js';
import type { VisibleData, InteractiveCommand } from './state.js';

/** For this long after a byte on the console, one of its commands may still be running. */
const CONSOLE_ECHO_MS = 2000;
const USUAL_COLUMNS = 76;

/** The shell, the console and the file views. This folder is not loaded until a view needs it. */
export class InteractiveClients {
  private readonly console: ConsoleSession;
  private shell: ShellSession | undefined;
  private explorer: Explorer | undefined;
  private isExploring = false;
  private visible: VisibleData = {};
  /** Whether our own clients are stopped for a shell line that runs rmmod. */
  private isRemovingModule = false;
  private isPolling = false;

  constructor(
    private readonly live: LiveGuest,
    private readonly boot: Target['boot'],
    private readonly commands: ShellState['commands'],
  ) {
    this.console = new ConsoleSession(live);
  }

  get isRunningLine(): boolean {
    return this.shell?.isRunningLine ?? false;
  }

  /** Whether the user has opened the shell or the console, and so may change anything at any time. */
  get hasTerminal(): boolean {
    return this.shell !== undefined || this.console.idleMs < Infinity;
  }

  mayUse(path: string): boolean {
    const runsCommands = this.isRunningLine || this.console.idleMs < CONSOLE_ECHO_MS;
    return runsCommands || this.visible.file?.entry.path === path;
  }

  command(command: InteractiveCommand): void {
    switch (command.type) {
      case 'set-visible':
        return this.setVisible(command.visible);
      case 'shell-key':
        return void this.openShell().press(command.key).catch(this.live.onError);
      case 'console-input':
        return this.console.type(command.text);
      case 'write':
        return this.change(writeLine(command.entry, command.text));
      case 'bind':
        return this.change(toggleBinding(realPath(command.entry)));
      case 'make-node':
        return this.change(makeNode(command.entry));
      case 'target-readers':
        return this.targetReaders(command.entry);
    }
  }

  /** Closes the driver's files, and starts nothing until `resume`. */
  async suspendForReload(isNewBuild: boolean): Promise<void> {
    if (isNewBuild) this.explorer?.viewer.fatal.clear();
    this.explorer?.suspend();
    await this.shell?.killForReload();
  }

  /** Does the same in a guest that is about to roll back, and tells the shell's user why. */
  suspendAfter(failure: DriverFailure): void {
    this.explorer?.viewer.markPendingReadFatal();
    this.explorer?.suspend();
    this.shell?.printLines([
      ...this.linesOf(failure),
      [paint.cyan('── rolled back · save, or press esc and R, to load the driver again')],
    ]);
  }

  /** The Shell view has no problem pane, so it prints what the user's own command has caused. */
  showWarning(warning: DriverFailure): void {
    if (this.isRunningLine) this.shell?.printLines(this.linesOf(warning));
  }

  resume(): void {
    this.explorer?.resume();
    this.console.ensureShell();
  }

  /** Call this with each sample of a machine that is not paused. */
  sample(): void {
    this.explorer?.sample();
    this.console.ensureShell();
    if (!this.hasTerminal || this.isRemovingModule || this.isPolling) return;
    this.isPolling = true;
    void this.live.pollModule().then(() => (this.isPolling = false));
  }

  private linesOf(failure: DriverFailure): Line[] {
    const columns = this.visible.shell?.columns ?? USUAL_COLUMNS;
    return faultLines(failure, this.live.publisher.state.folder, columns);
  }

  private setVisible(visible: VisibleData): void {
    this.visible = visible;
    if (visible.shell) this.openShell().shell.columns = visible.shell.columns;
    if (visible.console && this.live.publisher.state.paused) {
      this.live.publisher.set({ paused: false });
      this.live.applySettings();
    }
    this.console.setVisible(visible.console);
    this.explorer?.setVisible(visible);
    if (!this.isExploring && (visible.inventory || visible.folder !== undefined))
      this.openExplorer().catch(this.live.onError);
  }

  private async openExplorer(): Promise<void> {
    this.isExploring = true;
    const clean = await scanCleanGuest(this.boot);
    await this.live.enqueue(() => {
      this.explorer = new Explorer(this.live, clean);
      this.explorer.setVisible(this.visible);
      this.explorer.resume();
    });
  }

  private openShell(): ShellSession {
    return (this.shell ??= new ShellSession(this.live, this.commands, {
      startLine: (runsRmmod, start) => {
        this.live.applySettings();
        this.isRemovingModule = runsRmmod;
        // A client that has the device open would make rmmod fail. This is one task, so that no
        // reload can start the clients again before the line runs.
        return this.live.enqueue(async () => {
          if (runsRmmod) {
            this.explorer?.suspend();
            await this.live.releaseDriver();
          }
          start();
        });
      },
      afterLine: async () => {
        const wasSuspended = this.isRemovingModule;
        this.isRemovingModule = false;
        await this.live.pollModule();
        if (wasSuspended) await this.live.enqueue(() => this.explorer?.resume());
      },
    }));
  }

  private change(program: Program<ChangeResult>): void {
    this.explorer?.change(program).catch(this.live.onError);
  }

  private targetReaders(entry: InventoryEntry): void {
    const file = realPath(entry);
    const { readerTarget } = this.live.publisher.state;
    if (!isReadable(entry)) {
      const text = 'the readers need a file that can be read';
      return this.live.publisher.set({ outcome: { text, failed: true } });
    }
    // Choosing the current target again, or the default, returns the readers to the default.
    const isReleased = file === readerTarget || file === this.live.exercise.defaultFile;
    this.live.publisher.set({ readerTarget: isReleased ? undefined : file, outcome: undefined });
    this.live.applySettings();
  }
}
