import type { ReactElement } from 'react';
import { fit, type Line, lineWidth, truncate } from '../text/line.js';
import { paint, type StyleName } from '../text/styles.js';
import { Lines } from './lines.js';
import type { Size } from './terminal.js';

export interface PanelProps extends Size {
  readonly title: Line;
  /** Set into the bottom border. */
  readonly caption?: Line;
  /** Default: dim. */
  readonly border?: StyleName;
  readonly lines: readonly Line[];
}

/** The room for text in a panel. */
export function inside({ width, height }: Size): Size {
  return { width: width - 4, height: height - 2 };
}

/** A box with its title in the border, which Ink's own boxes cannot have. */
export function Panel({
  title,
  caption = [],
  border = 'dim',
  lines,
  ...size
}: PanelProps): ReactElement {
  const draw = paint[border];
  const { width, height } = inside(size);
  const label = (text: Line): Line => (text.length > 0 ? [' ', ...truncate(text, width), ' '] : []);
  const rule = (beside: Line): string => '─'.repeat(width + 2 - lineWidth(beside));
  const [top, bottom] = [label(title), label(caption)];
  const rows = [
    [draw('╭'), ...top, draw(`${rule(top)}╮`)],
    ...Array.from({ length: height }, (_, row) => [
      draw('│ '),
      ...fit(lines[row] ?? [], width),
      draw(' │'),
    ]),
    [draw(`╰${rule(bottom)}`), ...bottom, draw('╯')],
  ];
  return <Lines lines={rows} {...size} />;
}
