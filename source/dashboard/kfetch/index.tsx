/** What the dashboard shows for a driver of the kfetch exercise. */
import { CREATE_NODE, KFETCH_PATH, RENAME_NODE } from '../../kfetch/device.js';
import { foreignName } from '../../text/foreign-text.js';
import { wrap } from '../../text/line.js';
import type { DriverPanes } from '../driver-panes.js';
import { MODULE_PANES } from '../panes/module-pane.js';
import type { DashboardState } from '../store.js';
import { fieldAt, maskBar } from './mask-bar.js';
import { OutputPane, outputPaneSize } from './output-pane.js';

const KFETCH_PANES: DriverPanes = {
  main: ({ reading, maskError, driver, givenParameters }, _, size) => (
    <OutputPane {...{ reading, maskError, driver, givenParameters }} {...size} />
  ),
  mainSize: ({ largestOutput }, body) => outputPaneSize(largestOutput, body),
  bar: ({ mask }, width) => maskBar(mask, width),
  barKeyAt: (column, width) => fieldAt(column, width)?.flag,
  scopes: ['mask'],
  listsFiles: false,
};

/** Returns the panes for a kfetch driver, or nothing for any other module. */
export function kfetchPanes({ isKfetch, missingNode }: DashboardState): DriverPanes | undefined {
  if (!missingNode) return isKfetch ? KFETCH_PANES : undefined;
  const { misnamed } = missingNode;
  const remedy = misnamed
    ? `There is ${foreignName(misnamed)} instead. ${RENAME_NODE}`
    : CREATE_NODE;
  return {
    ...MODULE_PANES,
    errorStatus: `loaded, but no ${KFETCH_PATH}`,
    problem: (width) => ({
      title: `cannot open ${KFETCH_PATH}: No such file or directory`,
      lines: wrap([remedy], width),
      advice: 'the module is loaded',
    }),
  };
}
