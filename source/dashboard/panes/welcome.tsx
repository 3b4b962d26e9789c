import type { ReactElement } from 'react';
import type { Line } from '../../text/line.js';
import { paint } from '../../text/styles.js';
import { Lines } from '../lines.js';

export const WELCOME_ROWS = 2;

/** Where to go from the bundled driver. `command` is how the user runs this program. */
export function Welcome({ command, width }: { command: string; width: number }): ReactElement {
  const lines: Line[] = [
    [' Write your own driver:  ', paint.key(`${command} init my-driver --lang ts`)],
    [' Run C on real Linux:    ', paint.key(`${command} --linux`)],
  ];
  return <Lines lines={lines} width={width} height={WELCOME_ROWS} />;
}
