import { isDeepStrictEqual } from 'node:util';
import type { Terminal, TerminalSize } from '../../../kernel/guest/index.js';
import type { LiveGuest } from '../live-guest.js';

/** Short enough for an echo, and long enough to gather what a program writes in one go. */
const OUTPUT_DELAY_MS = 8;
/** Cancels a sequence, leaves a full-screen program's screen and modes, and says what happened. */
const RESTART =
  '\x18\x1b[?1047l\x1b[!p\r\n\x1b[J── the guest rolled back, so this is a new shell\r\n';

/** The guest's end of the Console view. Its shell starts when the view is first opened, and stays. */
export class ConsoleSession {
  private terminal: Terminal | undefined;
  /** Present while the view is open. */
  private size: TerminalSize | undefined;
  private hasRun = false;
  private activeAt = -Infinity;

  constructor(private readonly live: LiveGuest) {}

  /** The host's milliseconds since it last took or gave a byte. */
  get idleMs(): number {
    return performance.now() - this.activeAt;
  }

  setVisible(size: TerminalSize | undefined): void {
    if (isDeepStrictEqual(size, this.size)) return;
    this.size = size;
    if (size) this.terminal?.resize(size);
    this.ensureShell();
  }

  /** A roll-back ends the shell. This starts another, if the view is open. */
  ensureShell(): void {
    if (this.size && !this.terminal) void this.live.enqueue(() => this.open());
  }

  type(text: string): void {
    this.activeAt = performance.now();
    if (this.terminal) this.terminal.type(Buffer.from(text));
    else void this.live.enqueue(() => this.terminal?.type(Buffer.from(text)));
  }

  private open(): void {
    if (this.terminal || !this.size) return;
    if (this.hasRun) this.live.publisher.print('consoleText', RESTART, 0);
    this.hasRun = true;
    const decoder = new TextDecoder();
    this.terminal = this.live.guest.openConsole?.(this.size, (bytes) => {
      this.activeAt = performance.now();
      this.live.publisher.print(
        'consoleText',
        decoder.decode(bytes, { stream: true }),
        OUTPUT_DELAY_MS,
      );
    });
    void this.terminal?.closed.then(() => (this.terminal = undefined));
  }
}
