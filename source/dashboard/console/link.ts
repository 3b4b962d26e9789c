import type { SessionCommand } from '../../session/state.js';
import type { ConsoleScreen } from '../panes/console-pane.js';
import type { Emulator } from './emulator.js';

/** Passes commands on to the session, and loads a terminal emulator when the console opens. */
export class ConsoleLink {
  private emulator: Promise<Emulator> | undefined;

  constructor(
    private readonly toSession: (command: SessionCommand) => void,
    private readonly onScreen: (screen: ConsoleScreen) => void,
  ) {}

  /** Every command passes through here, so that the emulator sees the console's keys and size. */
  send(command: SessionCommand): void {
    if (command.type === 'console-input' && this.emulator)
      return void this.emulator.then((emulator) => this.sendInput(emulator.encode(command.text)));
    const size = command.type === 'set-visible' && command.visible.console;
    if (size) {
      this.emulator ??= import('./emulator.js').then(
        ({ Emulator }) => new Emulator(size, this.onScreen, (text) => this.sendInput(text)),
      );
      void this.emulator.then((emulator) => emulator.resize(size));
    }
    this.toSession(command);
  }

  write(text: string): void {
    void this.emulator?.then((emulator) => emulator.write(text));
  }

  scroll(lines: number): void {
    void this.emulator?.then((emulator) => emulator.scroll(lines));
  }

  private sendInput(text: string): void {
    this.toSession({ type: 'console-input', text });
  }
}
