import { memo, type ReactElement } from 'react';
import { KFETCH_PATH } from '../../kfetch/device.js';
import {
  type ExerciseState,
  INITIAL_EXERCISE_STATE,
  type Reading,
} from '../../kfetch/live/state.js';
import { foreignLines } from '../../text/foreign-text.js';
import { type Line, lineWidth, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint, STYLES } from '../../text/styles.js';
import { inside, outside, Panel, type Size } from '../panel.js';
import { parameterLine } from '../panes/parameters.js';
import type { DashboardState } from '../store.js';

/** The size of the output with every field. The pane is never smaller, so a toggle does not move it. */
const USUAL_OUTPUT: Size = { width: 44, height: 8 };
/** On a wide screen the pane gets at least this share of the width, which few drivers exceed. */
const WIDTH_SHARE = 0.45;

export interface OutputState extends ExerciseState {
  /** The largest size that this driver's output has had, so that toggling a field moves no pane. */
  readonly largestOutput: Size;
}

export const NO_OUTPUT: OutputState = { ...INITIAL_EXERCISE_STATE, largestOutput: USUAL_OUTPUT };

export function largestOutput(
  last: OutputState,
  { reading, loads }: Partial<DashboardState>,
): Size {
  if (!reading && !loads) return last.largestOutput;
  const { width, height } = loads ? USUAL_OUTPUT : last.largestOutput;
  const lines = outputLines(reading ?? last.reading);
  return {
    width: Math.max(width, ...lines.map(lineWidth)),
    height: Math.max(height, lines.length),
  };
}

export function outputPaneSize(text: Size, body: Size): Size {
  const { width, height } = outside(text);
  return { width: Math.max(width, Math.floor(body.width * WIDTH_SHARE)), height };
}

/** The text of a read, without the blank lines that end it. */
function outputLines(reading: Reading | undefined): Line[] {
  const lines = reading && 'text' in reading ? foreignLines(reading.text) : [];
  return lines.slice(0, lines.findLastIndex((line) => lineWidth(line) > 0) + 1);
}

type Props = Size & Pick<DashboardState, 'reading' | 'maskError' | 'driver' | 'givenParameters'>;

export const OutputPane = memo(function OutputPane({
  reading,
  maskError,
  driver,
  givenParameters,
  ...size
}: Props): ReactElement {
  const { width, height } = inside(size);
  let lines = outputLines(reading);
  let caption: Line = [];
  if (!reading) {
    lines = [[paint.dim(driver === 'loaded' ? 'No read has returned.' : 'No driver is loaded.')]];
  } else if ('error' in reading) {
    lines = foreignLines(reading.error, STYLES.red).flatMap((line) => wrap(line, width));
  } else {
    const hidden = lines.length > height ? ` · ${plural(lines.length - height, 'more line')}` : '';
    caption = [
      reading.warning
        ? paint.yellow(reading.warning)
        : paint.dim(plural(reading.returned, 'byte') + hidden),
    ];
    if (maskError) caption = [paint.red(maskError)];
  }
  const parameters = givenParameters.length > 0 ? [' ', ...parameterLine(givenParameters)] : [];
  return (
    <Panel
      title={[paint.bold(KFETCH_PATH), ...parameters]}
      caption={caption}
      lines={lines}
      {...size}
    />
  );
});
