import type { ReactElement } from 'react';
import type { Line } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { inside, Panel, type Size } from '../panel.js';

interface Props extends Size {
  readonly title: Line;
  readonly lines: readonly Line[];
  /** The first line to show. */
  readonly offset: number;
}

/** The offset nearest to the wanted one that keeps the pane full. */
export function clampOffset(offset: number, lineCount: number, height: number): number {
  return Math.max(0, Math.min(offset, lineCount - height));
}

/** Text that is read from the top, and scrolls. */
export function DocumentPane({ title, lines, offset, ...size }: Props): ReactElement {
  const { height } = inside(size);
  const first = clampOffset(offset, lines.length, height);
  const caption =
    lines.length > height
      ? [paint.dim(`↑ ↓ lines ${first + 1}-${first + height} of ${lines.length}`)]
      : [];
  return (
    <Panel title={title} caption={caption} lines={lines.slice(first, first + height)} {...size} />
  );
}
