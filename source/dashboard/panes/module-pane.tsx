import type { ReactElement } from 'react';
import { foreignName } from '../../text/foreign-text.js';
import { joinLines, type Line, wrap } from '../../text/line.js';
import { formatCount } from '../../text/quantities.js';
import { paint } from '../../text/styles.js';
import type { DriverPanes } from '../driver-panes.js';
import { inside, outside, Panel, type Size } from '../panel.js';
import type { Selection } from '../selection.js';
import type { DashboardState } from '../store.js';
import { positionCaption, rowLines, visibleRows } from './entry-rows.js';
import { parameterBar } from './parameters.js';

/** The list gets this share of the body's width, and up to this share of its height. */
const LIST_SHARE: Size = { width: 0.65, height: 0.36 };

interface Props extends Size {
  readonly state: DashboardState;
  readonly selection: Selection;
}

function emptyText({ driver, inventory }: DashboardState): string {
  if (driver !== 'loaded') return 'No driver is loaded.';
  return inventory ? 'Nothing in /dev, /proc or /sys. What it prints is in the log.' : 'Looking…';
}

/** Lists the files that the module created. */
function ModulePane({ state, selection, ...size }: Props): ReactElement {
  const { moduleName, inventory, readerTarget } = state;
  const { entries = [], entry: selected, index } = selection;
  const { width, height } = inside(size);
  const lines: Line[] =
    entries.length > 0
      ? rowLines(visibleRows(entries, selected, height), {
          width,
          labels: 'paths',
          marksAdded: false,
          selected,
          readerTarget,
        })
      : wrap([paint.dim(emptyText(state))], width);
  const position = positionCaption(index, entries.length, height);
  const rest = inventory?.omitted
    ? [paint.yellow(`${formatCount(inventory.omitted)} not listed`)]
    : [];
  const caption = joinLines(
    [position, rest].filter(({ length }) => length > 0),
    paint.dim(' · '),
  );
  const title = [paint.bold(`Created by ${foreignName(moduleName) || 'the module'}`)];
  return <Panel title={title} caption={caption} lines={lines} {...size} />;
}

export const MODULE_PANES: DriverPanes = {
  main: (state, selection, size) => <ModulePane state={state} selection={selection} {...size} />,
  mainSize({ inventory }, body) {
    const { height } = outside({ width: 0, height: inventory?.entries.length ?? 0 });
    return {
      width: Math.floor(body.width * LIST_SHARE.width),
      height: Math.min(height, Math.round(body.height * LIST_SHARE.height)),
    };
  },
  bar: parameterBar,
  scopes: [],
  listsFiles: true,
};
