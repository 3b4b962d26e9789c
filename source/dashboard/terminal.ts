import { EventEmitter } from 'node:events';
import { writeSync } from 'node:fs';
import { RESET } from '../text/control-filter.js';

/** The alternate screen, no cursor, no wrapping, and SGR mouse reports. */
const ENTER = '\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?1000h\x1b[?1006h';
const LEAVE = `\x1b[?1006l\x1b[?1000l\x1b[?7h${RESET}\x1b[?25h\x1b[?1049l`;
/** A terminal that knows these shows what lies between them all at once. */
const BEGIN_UPDATE = '\x1b[?2026h';
const END_UPDATE = '\x1b[?2026l';
const HIDE_CURSOR = '\x1b[?25l';
const SHOW_CURSOR = '\x1b[?25h';
const ERASE_ROW = '\x1b[2K';
const ERASE_SCREEN = '\x1b[2J';

export interface Size {
  readonly width: number;
  readonly height: number;
}

/** Counted from 0. */
export interface Cell {
  readonly column: number;
  readonly row: number;
}

/**
 * The screen while the dashboard has it, and the `stdout` that Ink draws on. Ink hands over whole
 * frames and only the rows that changed go out: left to itself, Ink would clear the screen for
 * every frame that fills it. Emits `resize`.
 */
export class Terminal extends EventEmitter {
  #frame: readonly string[] = [];
  #shown: readonly string[] | undefined;
  /** What puts the cursor in its place and shows it. Empty while it is hidden. */
  #cursor = '';
  #entered = false;

  constructor(
    private readonly input: NodeJS.ReadStream,
    private readonly output: NodeJS.WriteStream & { fd: number },
  ) {
    super();
    output.on('resize', () => {
      this.#shown = undefined;
      if (!this.emit('resize')) this.redraw();
    });
  }

  /** A terminal that does not know its size says 0. */
  get columns(): number {
    return this.output.columns || 80;
  }

  get rows(): number {
    return this.output.rows || 24;
  }

  enter(): void {
    this.#entered = true;
    this.input.setRawMode(true);
    this.output.write(ENTER);
    this.redraw();
  }

  /** Safe to call at any time, also while the process exits. */
  leave(): void {
    if (!this.#entered) return;
    this.#entered = false;
    try {
      writeSync(this.output.fd, LEAVE);
      this.input.setRawMode(false);
    } catch {
      // The terminal has gone, so there is nothing to restore.
    }
  }

  /** Stops the whole job, as the terminal would have outside raw mode. */
  suspend(): void {
    if (process.platform === 'win32') return;
    this.leave();
    process.kill(0, 'SIGTSTP');
    this.enter();
    // The size may have changed meanwhile, and only the foreground job is told.
    process.kill(process.pid, 'SIGWINCH');
  }

  redraw(): void {
    this.#shown = undefined;
    this.#paint();
  }

  placeCursor(cell: Cell | undefined): void {
    const cursor = cell ? `\x1b[${cell.row + 1};${cell.column + 1}H${SHOW_CURSOR}` : '';
    if (cursor !== this.#cursor && this.#entered) this.output.write(cursor || HIDE_CURSOR);
    this.#cursor = cursor;
  }

  /** Takes one whole frame. */
  write(frame: string): boolean {
    this.#frame = frame.split('\n');
    this.#paint();
    return true;
  }

  #paint(): void {
    if (!this.#entered) return;
    let update = this.#shown ? '' : ERASE_SCREEN;
    for (let row = 0; row < this.rows; row++) {
      const text = this.#frame[row] ?? '';
      if (text !== (this.#shown?.[row] ?? '')) update += `\x1b[${row + 1}H${ERASE_ROW}${text}`;
    }
    this.#shown = this.#frame;
    if (update && this.#cursor) update = HIDE_CURSOR + update + this.#cursor;
    if (update) this.output.write(BEGIN_UPDATE + update + END_UPDATE);
  }
}
