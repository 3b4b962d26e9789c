/** What the dashboard shows for a driver of the kfetch exercise. */
import { KFETCH_PATH } from '../../kfetch/device.js';
import { wrap } from '../../text/line.js';
import type { DriverPanes } from '../driver-panes.js';
import type { Problem } from '../panes/problem-pane.js';
import { fieldAt, maskBar } from './mask-bar.js';
import { OutputPane, outputPaneSize } from './output-pane.js';

export const KFETCH_PANES: DriverPanes = {
  main: ({ reading, maskError, driver, givenParameters }, _, size) => (
    <OutputPane {...{ reading, maskError, driver, givenParameters }} {...size} />
  ),
  mainSize: ({ largestOutput }, body) => outputPaneSize(largestOutput, body),
  bar: ({ mask }, width) => maskBar(mask, width),
  barKeyAt: (column, width) => fieldAt(column, width)?.flag,
  scopes: ['mask'],
  listsFiles: false,
  hasDefaultTarget: true,
  expectsLocks: true,
  hasChecks: true,
};

export const MISSING_NODE_STATUS = `loaded, but no ${KFETCH_PATH}`;

/** The problem of a module that is meant to be a kfetch driver, but has made no device node. */
export function missingNode(width: number): Problem {
  const remedy =
    'A kfetch driver makes its own node: with class_create() and device_create(), or with misc_register(), under the name "kfetch".';
  return {
    title: `cannot open ${KFETCH_PATH}: No such file or directory`,
    lines: wrap([remedy], width),
    advice: 'the module is loaded',
  };
}
