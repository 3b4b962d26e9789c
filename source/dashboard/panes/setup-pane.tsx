import type { ReactElement } from 'react';
import type { Progress } from '../../../kernel/host/progress.js';
import { foreignName } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { timeLeft } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import { bar } from '../graphs.js';
import { inside, Panel, type Size } from '../panel.js';

const WIDEST_TEXT = 64;
const EXPLANATION =
  'This happens once. The kernel and its tools go into your cache, and nothing else on this computer changes. It is safe to quit.';

export function SetupPane({
  progress,
  note,
  ...size
}: Size & { progress: Progress; note?: string }): ReactElement {
  const { step, fraction, secondsLeft } = progress;
  const room = inside(size);
  const width = Math.min(WIDEST_TEXT, room.width);
  const block: Line[] = [
    [paint.bold(foreignName(step))],
    fraction === undefined
      ? []
      : [
          ...bar([{ share: fraction, style: 'cyan' }], width - 5),
          `${Math.floor(fraction * 100)}%`.padStart(5),
        ],
    secondsLeft === undefined ? [] : [timeLeft(secondsLeft)],
    [],
    ...wrap([paint.dim(EXPLANATION)], width),
    ...(note ? ['', ...note.split('\n')] : []).flatMap((line) => wrap([foreignName(line)], width)),
  ];
  const above = Array<Line>(Math.max(0, (room.height - block.length) >> 1)).fill([]);
  const lines = [
    ...above,
    ...block.map((line) => [' '.repeat((room.width - width) >> 1), ...line]),
  ];
  return <Panel title={[paint.bold('Set-up')]} lines={lines} {...size} />;
}
