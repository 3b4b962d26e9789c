import type { SessionCommand } from '../../session/state.js';
import type { Line } from '../../text/line.js';
import type { Cell } from '../terminal.js';
import type { Emulator } from './emulator.js';

/** What the Console view shows. */
export interface ConsoleScreen {
  readonly rows: readonly Line[];
  readonly cursor?: Cell;
  readonly scrolledBack: number;
}

/** Stands between the keys and the session, and loads a terminal emulator when the console opens. */
export class ConsoleLink {
  #emulator: Promise<Emulator> | undefined;

  constructor(
    private readonly toSession: (command: SessionCommand) => void,
    private readonly onScreen: (screen: ConsoleScreen) => void,
  ) {}

  /** Takes every command for the session. */
  send(command: SessionCommand): void {
    if (command.type === 'console-input' && this.#emulator)
      return this.#use((emulator) => this.#type(emulator.encode(command.text)));
    const size = command.type === 'attend' && command.attention.console;
    if (size) {
      this.#emulator ??= import('./emulator.js').then(
        ({ Emulator }) => new Emulator(size, this.onScreen, (text) => this.#type(text)),
      );
      this.#use((emulator) => emulator.resize(size));
    }
    this.toSession(command);
  }

  write(text: string): void {
    this.#use((emulator) => emulator.write(text));
  }

  scroll(lines: number): void {
    this.#use((emulator) => emulator.scroll(lines));
  }

  #type(text: string): void {
    this.toSession({ type: 'console-input', text });
  }

  #use(act: (emulator: Emulator) => void): void {
    void this.#emulator?.then(act);
  }
}
