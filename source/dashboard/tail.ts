/** Text that grows at its end and loses its start, such as the log, and scrolling in it. */
import type { Line } from '../text/line.js';
import { plural } from '../text/quantities.js';
import { paint } from '../text/styles.js';
import type { Size } from './panel.js';

export interface Tail<Entry> {
  readonly entries: readonly Entry[];
  /** How many older entries have been dropped. */
  readonly dropped: number;
}

/** Counts the entries up to the last one shown, dropped ones included. `undefined` follows the end. */
export type TailPosition = number | undefined;

export function extendTail<Entry>(
  { entries, dropped }: Tail<Entry>,
  added: readonly Entry[],
  limit: number,
): Tail<Entry> {
  const excess = Math.max(0, entries.length + added.length - limit);
  return { entries: [...entries, ...added].slice(excess), dropped: dropped + excess };
}

/** The part of a tail that a pane shows in an area of size `room`. Only the entries on the screen are laid out. */
export class TailWindow<Entry> {
  constructor(
    private readonly tail: Tail<Entry>,
    private readonly room: Size,
    private readonly rowsOf: (entry: Entry, width: number) => Line[],
  ) {}

  /** Moves by `count` entries. */
  scroll(position: TailPosition, count: number): TailPosition {
    const { entries, dropped } = this.tail;
    const end = this.shownEnd(this.shownEnd(position) + dropped + count);
    return end === entries.length ? undefined : end + dropped;
  }

  rows(position: TailPosition): Line[] {
    const rows: Line[] = [];
    for (let end = this.shownEnd(position); end > 0 && rows.length < this.room.height; end--)
      rows.unshift(...this.rowsAt(end - 1));
    return rows.slice(-this.room.height);
  }

  /** `hint` says how to get back to the end. */
  caption(position: TailPosition, hint: string): Line {
    const newer = this.tail.entries.length - this.shownEnd(position);
    return newer > 0
      ? [paint.yellow(`↓ ${plural(newer, 'newer line')}`), paint.dim(` · ${hint}`)]
      : [];
  }

  private rowsAt(index: number): Line[] {
    return this.rowsOf(this.tail.entries[index]!, this.room.width);
  }

  /** How many of the kept entries lie up to the last one shown. The pane stays full at the top. */
  private shownEnd(position: TailPosition): number {
    const { entries, dropped } = this.tail;
    if (position === undefined) return entries.length;
    let least = 0;
    for (let rows = 0; least < entries.length; least++) {
      rows += this.rowsAt(least).length;
      if (rows > this.room.height && least > 0) break;
    }
    return Math.min(entries.length, Math.max(least, position - dropped));
  }
}
