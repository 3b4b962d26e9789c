/** All that the user does in the guest by hand. None of it is loaded until a view asks for it. */
import type { Program } from '../../../kernel/guest/program.js';
import { type ChangeResult, toggleBinding } from '../../../kernel/user/inventory/binding.js';
import { type InventoryEntry, isReadable, realPath } from '../../../kernel/user/inventory/entry.js';
import { scanCleanGuest } from '../../../kernel/user/inventory/index.js';
import { KFETCH_PATH } from '../../kfetch/device.js';
import type { Target } from '../../target/index.js';
import { faultLines } from '../../text/fault-lines.js';
import { paint } from '../../text/styles.js';
import type { LiveGuest } from '../live-guest.js';
import type { Publisher } from '../publisher.js';
import type { Trouble } from '../state.js';
import type { Visitors } from '../visitors.js';
import { ConsoleSession } from './console-session.js';
import { Explorer } from './explorer.js';
import { makeNode, writeLine } from './file-changes.js';
import { ShellSession } from './shell-session.js';
import type { Attention, WorkbenchCommand } from './state.js';

/** For this long after a byte on the console, one of its commands may be at work. */
const CONSOLE_ECHO_MS = 2000;
const USUAL_COLUMNS = 76;

export class Workbench implements Visitors {
  private readonly console: ConsoleSession;
  private shell: ShellSession | undefined;
  private explorer: Explorer | undefined;
  private isExploring = false;
  private attention: Attention = {};
  /** Whether the dashboard keeps off the driver, for a line that may remove it. */
  private hasVacated = false;
  private isSurveying = false;

  constructor(
    private readonly live: LiveGuest,
    private readonly publisher: Publisher,
    private readonly boot: Target['boot'],
    private readonly onError: (error: unknown) => void,
  ) {
    this.console = new ConsoleSession(live, publisher);
  }

  get needsTime(): boolean {
    return this.shell?.isBusy ?? false;
  }

  get hasTerminal(): boolean {
    return this.shell !== undefined || this.console.silence < Infinity;
  }

  get mayUseKfetch(): boolean {
    return this.runsCommands || this.attention.file?.entry.path === KFETCH_PATH;
  }

  command(command: WorkbenchCommand): void {
    switch (command.type) {
      case 'attend':
        return this.attend(command.attention);
      case 'shell-key':
        return void this.openShell().press(command.key).catch(this.onError);
      case 'console-input':
        return this.console.type(command.text);
      case 'write':
        return this.change(writeLine(command.entry, command.text));
      case 'bind':
        return this.change(toggleBinding(realPath(command.entry)));
      case 'make-node':
        return this.change(makeNode(command.entry));
      case 'aim-readers':
        return this.aimReaders(command.entry);
    }
  }

  async leaveForReload(isNewBuild: boolean): Promise<void> {
    if (isNewBuild) this.explorer?.viewer.fatal.clear();
    this.explorer?.leave();
    await this.shell?.makeWay();
  }

  leaveAfter(trouble: Trouble): void {
    this.explorer?.viewer.blamePendingRead();
    this.explorer?.leave();
    const columns = this.attention.shell?.columns ?? USUAL_COLUMNS;
    this.shell?.say([
      ...faultLines(trouble, this.publisher.state.folder, columns),
      [paint.cyan('── rolled back · save, or press esc and R, to load the driver again')],
    ]);
  }

  comeBack(): void {
    this.explorer?.comeBack();
    this.console.ensureShell();
  }

  sample(): void {
    this.explorer?.sample();
    this.console.ensureShell();
    if (!this.hasTerminal || this.hasVacated || this.isSurveying) return;
    this.isSurveying = true;
    void this.live.survey().then(() => (this.isSurveying = false));
  }

  private get runsCommands(): boolean {
    return this.needsTime || this.console.silence < CONSOLE_ECHO_MS;
  }

  private attend(attention: Attention): void {
    this.attention = attention;
    if (attention.shell) this.openShell().columns = attention.shell.columns;
    if (attention.console && this.publisher.state.paused) {
      this.publisher.set({ paused: false });
      this.live.applySettings();
    }
    this.console.attend(attention.console);
    this.explorer?.attend(attention);
    if (!this.isExploring && (attention.inventory || attention.folder !== undefined))
      this.openExplorer().catch(this.onError);
  }

  private async openExplorer(): Promise<void> {
    this.isExploring = true;
    const clean = await scanCleanGuest(this.boot);
    await this.live.inTurn(() => {
      this.explorer = new Explorer(this.live, this.publisher, clean);
      this.explorer.attend(this.attention);
      this.explorer.comeBack();
    });
  }

  private openShell(): ShellSession {
    return (this.shell ??= new ShellSession(this.live, this.publisher, {
      beforeLine: async (line) => {
        this.live.applySettings();
        // A reader that has the device open would make rmmod fail.
        this.hasVacated = /\brmmod\b/.test(line);
        if (!this.hasVacated) return;
        this.explorer?.leave();
        await this.live.vacate();
      },
      afterLine: async () => {
        const hadVacated = this.hasVacated;
        this.hasVacated = false;
        await this.live.survey();
        if (hadVacated) await this.live.inTurn(() => this.explorer?.comeBack());
      },
    }));
  }

  private change(program: Program<ChangeResult>): void {
    this.explorer?.change(program).catch(this.onError);
  }

  private aimReaders(entry: InventoryEntry): void {
    const file = realPath(entry);
    const { readerTarget } = this.publisher.state;
    if (!isReadable(entry)) {
      const text = 'the readers need a file that can be read';
      return this.publisher.set({ outcome: { text, failed: true } });
    }
    // /dev/kfetch is where they are by themselves.
    const isReleased = file === readerTarget || file === KFETCH_PATH;
    this.publisher.set({ readerTarget: isReleased ? undefined : file, outcome: undefined });
    this.live.applySettings();
  }
}
