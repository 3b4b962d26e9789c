import { memo, type ReactElement } from 'react';
import { KFETCH_PATH } from '../../../kernel/kfetch-device.js';
import type { SessionState } from '../../session/state.js';
import { foreignLines } from '../../text/foreign-text.js';
import { type Line, wrap } from '../../text/line.js';
import { plural } from '../../text/quantities.js';
import { paint, STYLES } from '../../text/styles.js';
import { outputLines } from '../output-lines.js';
import { inside, Panel } from '../panel.js';
import type { Size } from '../terminal.js';
import { parameterLine } from './parameter-bar.js';

type Props = Size & Pick<SessionState, 'reading' | 'maskError' | 'driver' | 'givenParameters'>;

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
