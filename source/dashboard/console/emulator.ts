/** The terminal that the guest's console writes to. None of its control codes reach the real one. */
import xterm, { type IBufferCell, type IBufferLine } from '@xterm/headless';
import type { TerminalSize } from '../../../kernel/guest/index.js';
import { filterControls } from '../../text/control-filter.js';
import type { Line } from '../../text/line.js';
import type { ConsoleScreen } from '../panes/console-pane.js';

const SCROLLBACK = 2000;
/** DECTCEM shows or hides the cursor. xterm does not report this mode, so it is tracked here. */
const CURSOR_MODE = 25;
/** The arrows, Home and End. */
// eslint-disable-next-line no-control-regex
const CURSOR_KEY = /^\x1b[[O]([A-DFH])$/;

/** `base` is 30 for the foreground and 40 for the background. */
function colourCode(base: number, colour: number, isRgb: boolean): string {
  if (isRgb) return `${base + 8};2;${colour >> 16};${(colour >> 8) & 0xff};${colour & 0xff}`;
  if (colour < 16) return String(colour < 8 ? base + colour : base + 52 + colour);
  return `${base + 8};5;${colour}`;
}

function styleOf(cell: IBufferCell): string {
  if (cell.isAttributeDefault()) return '';
  return [
    cell.isBold() && 1,
    cell.isDim() && 2,
    cell.isItalic() && 3,
    cell.isUnderline() && 4,
    cell.isInverse() && 7,
    cell.isInvisible() && 8,
    cell.isStrikethrough() && 9,
    !cell.isFgDefault() && colourCode(30, cell.getFgColor(), cell.isFgRGB()),
    !cell.isBgDefault() && colourCode(40, cell.getBgColor(), cell.isBgRGB()),
  ]
    .filter(Boolean)
    .join(';');
}

function toLine(row: IBufferLine | undefined, columns: number, scratch: IBufferCell): Line {
  const spans: { text: string; style: string }[] = [];
  for (let column = 0; column < columns; column++) {
    const cell = row?.getCell(column, scratch);
    // The second half of a wide character has no width.
    if (!cell?.getWidth()) continue;
    const style = styleOf(cell);
    if (spans.at(-1)?.style !== style) spans.push({ text: '', style });
    spans.at(-1)!.text += cell.getChars() || ' ';
  }
  return spans.map(({ text, style }) => ({ text: filterControls(text, false), style }));
}

export class Emulator {
  private readonly terminal: xterm.Terminal;
  private showsCursor = true;

  /** `onReply` gets the answers to a program's questions, such as where the cursor is. */
  constructor(
    { columns, rows }: TerminalSize,
    private readonly onScreen: (screen: ConsoleScreen) => void,
    onReply: (text: string) => void,
  ) {
    const terminal = (this.terminal = new xterm.Terminal({
      cols: columns,
      rows,
      scrollback: SCROLLBACK,
      allowProposedApi: true,
      // Otherwise xterm would log bad input over the dashboard.
      logLevel: 'off',
    }));
    terminal.onData(onReply);
    terminal.onWriteParsed(() => this.publish());
    const follow = (id: xterm.IFunctionIdentifier, shows: boolean): void =>
      void terminal.parser.registerCsiHandler(id, (modes) => {
        if (id.intermediates || modes.includes(CURSOR_MODE)) this.showsCursor = shows;
        return false;
      });
    follow({ prefix: '?', final: 'h' }, true);
    follow({ prefix: '?', final: 'l' }, false);
    follow({ intermediates: '!', final: 'p' }, true);
  }

  write(text: string): void {
    this.terminal.write(text);
  }

  resize({ columns, rows }: TerminalSize): void {
    this.terminal.resize(columns, rows);
    this.publish();
  }

  scroll(lines: number): void {
    this.terminal.scrollLines(lines);
    this.publish();
  }

  /** Encodes a key in the mode that the guest's program has set, and scrolls back to the bottom. */
  encode(key: string): string {
    const { buffer, modes } = this.terminal;
    const { baseY, viewportY } = buffer.active;
    if (viewportY < baseY) this.scroll(baseY - viewportY);
    return key.replace(CURSOR_KEY, modes.applicationCursorKeysMode ? '\x1bO$1' : '\x1b[$1');
  }

  private publish(): void {
    const { cols, rows, buffer } = this.terminal;
    const { baseY, viewportY, cursorX, cursorY } = buffer.active;
    const scratch = buffer.active.getNullCell();
    const hasCursor = this.showsCursor && viewportY === baseY;
    this.onScreen({
      rows: Array.from({ length: rows }, (_, row) =>
        toLine(buffer.active.getLine(viewportY + row), cols, scratch),
      ),
      cursor: hasCursor ? { column: Math.min(cursorX, cols - 1), row: cursorY } : undefined,
      scrolledBack: baseY - viewportY,
    });
  }
}
