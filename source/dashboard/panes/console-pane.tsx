import type { ReactElement } from 'react';
import { type Line, lineWidth } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { type Cell, Lines, type Size } from '../panel.js';

/** What the Console view shows. */
export interface ConsoleScreen {
  readonly rows: readonly Line[];
  readonly cursor?: Cell;
  readonly scrolledBack: number;
}

/** The console has no border, so that on a terminal of 80 columns it has 80 too. */
export const consoleRoom = ({ width, height }: Size): Size => ({ width, height: height - 1 });

interface Props extends Size {
  readonly title: Line;
  readonly screen: ConsoleScreen | undefined;
}

export function ConsolePane({ title, screen, ...size }: Props): ReactElement {
  const back = screen?.scrolledBack ? [paint.yellow(`↑ ${screen.scrolledBack} `)] : [];
  const label = [paint.dim('─ '), ...title, ' ', ...back];
  const rule = paint.dim('─'.repeat(Math.max(0, size.width - lineWidth(label))));
  return <Lines lines={[[...label, rule], ...(screen?.rows ?? [])]} {...size} />;
}
